"""The Kubernetes manifests, against KubeRay's and Kubernetes' schemas and against what the manual promises."""

import functools
import gzip
import json
import shutil
from pathlib import Path, PurePosixPath

import jsonschema
import kubernetes_validate
import pytest
from support import CHECKOUT
from support.dockerfile import image_environment, instructions
from support.manifests import built

from seriatim.cluster.sizing import GIVE_UP_SECONDS

KUBERNETES = "1.33"
KINDS = {"job": "RayJob", "grid": "RayJob", "cluster": "RayCluster"}


def closed(schema):
    """KubeRay's schemas accept unknown fields, which the API server would drop in silence."""
    for inner in (*schema.get("properties", {}).values(), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            closed(inner)
    if "properties" in schema and "x-kubernetes-preserve-unknown-fields" not in schema:
        schema.setdefault("additionalProperties", False)
    return schema


@functools.cache
def kuberay(kind):
    packed = Path(__file__).with_name("kuberay") / f"{kind.lower()}-v1.schema.json.gz"
    return jsonschema.Draft4Validator(closed(json.loads(gzip.decompress(packed.read_bytes()))))


def validate(manifest):
    if manifest["apiVersion"] == "ray.io/v1":
        kuberay(manifest["kind"]).validate(manifest)
    else:
        kubernetes_validate.validate(manifest, KUBERNETES, strict=True)


class Overlay:
    def __init__(self, name, access, k8s):
        shutil.copytree(CHECKOUT / "k8s", k8s)
        for chosen in k8s.glob("overlays/*/kustomization.yaml"):
            chosen.write_text(chosen.read_text().replace("components/s3-role", f"components/{access}"))
        self.access, self.objects = access, built(name, k8s)
        self.ray = self.objects[KINDS[name]]
        self.cluster = self.ray["spec"].get("rayClusterSpec", self.ray["spec"])
        self.groups = [self.cluster["headGroupSpec"], *self.cluster["workerGroupSpecs"]]
        self.nodes = [group["template"] for group in self.groups]
        self.pods = self.nodes + ([self.ray["spec"]["submitterPodTemplate"]] if KINDS[name] == "RayJob" else [])


@pytest.fixture(scope="module", params=["job s3-role", "grid s3-secret", "cluster s3-role", "cluster s3-secret"])
def overlay(request, tmp_path_factory):
    return Overlay(*request.param.split(), tmp_path_factory.mktemp("manifests") / "k8s")


def test_every_object_passes_its_strict_schema(overlay):
    assert set(overlay.objects) == {"ServiceAccount", "NetworkPolicy", overlay.ray["kind"]}
    for manifest in overlay.objects.values():
        validate(manifest)
        assert manifest["metadata"]["namespace"] == "seriatim"


@pytest.mark.parametrize(
    ("field", "misspelt"),
    [
        ("maxReplicas", "maxReplica"),
        ("authOptions", "authOption"),
        ("readOnlyRootFilesystem", "readOnlyRootFileSystem"),
        ("policyTypes", "policyType"),
    ],
)
def test_a_misspelt_field_fails(overlay, field, misspelt):
    [text] = [text for text in map(json.dumps, overlay.objects.values()) if f'"{field}"' in text]
    with pytest.raises((jsonschema.ValidationError, kubernetes_validate.ValidationError), match=misspelt):
        validate(json.loads(text.replace(f'"{field}"', f'"{misspelt}"')))


def test_start_parameters_are_options_of_the_pinned_ray(overlay):
    from ray.scripts.scripts import start

    options = {name.removeprefix("--") for parameter in start.params for name in parameter.opts}
    assert {name for group in overlay.groups for name in group["rayStartParams"]} <= options
    assert f"ray=={overlay.cluster['rayVersion']}" in (CHECKOUT / "deploy/constraints.txt").read_text().split()


def test_it_grows_from_no_workers_and_prefers_spot(overlay):
    head, spot, on_demand = overlay.groups
    assert overlay.cluster["enableInTreeAutoscaling"]
    assert overlay.cluster["authOptions"] == {"mode": "token"}
    assert head["rayStartParams"]["num-cpus"] == "0"
    assert [(group["replicas"], group["minReplicas"]) for group in (spot, on_demand)] == [(0, 0), (0, 0)]
    assert spot["priority"] > on_demand["priority"]
    [(label, value)] = spot["template"]["spec"]["nodeSelector"].items()
    for pod in overlay.pods:
        avoids_spot = json.dumps({"key": label, "operator": "NotIn", "values": [value]}) in json.dumps(pod)
        assert avoids_spot == (pod is not spot["template"])


def test_rays_autoscaler_turns_to_on_demand_pods_within_minutes_when_spot_pods_stay_pending():
    from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr
    from ray.autoscaler.v2.instance_manager import config
    from ray.autoscaler.v2.instance_manager.subscribers.cloud_resource_monitor import CloudResourceMonitor
    from ray.autoscaler.v2.scheduler import ResourceDemandScheduler, SchedulingRequest
    from ray.autoscaler.v2.utils import ResourceRequestUtil
    from ray.core.generated.instance_manager_pb2 import Instance, InstanceUpdateEvent

    cluster = built("cluster")["RayCluster"]
    [wait] = cluster["spec"]["autoscalerOptions"]["env"]
    assert f'"{wait["name"]}"' in Path(config.__file__).read_text()
    assert int(wait["value"]) <= GIVE_UP_SECONDS / 4
    settings = config.AutoscalingConfig(_derive_autoscaling_config_from_ray_cr(cluster), skip_content_hash=True)
    workers = int(built("job")["RayJob"]["spec"]["entrypoint"].partition("--workers ")[2])
    monitor = CloudResourceMonitor()

    def pods_asked_for():
        request = SchedulingRequest(
            disable_launch_config_check=True,
            node_type_configs=settings.get_node_type_configs(),
            max_num_nodes=settings.get_max_num_nodes(),
            resource_requests=ResourceRequestUtil.group_by_count([ResourceRequestUtil.make({"CPU": 1})] * workers),
            cloud_resource_availabilities=monitor.get_resource_availabilities(),
            recoverable_resource_availabilities=monitor.get_recoverable_resource_availabilities(),
        )
        launches = ResourceDemandScheduler().schedule(request).to_launch
        return {launch.instance_type: launch.count for launch in launches if launch.instance_type != "headgroup"}

    assert pods_asked_for() == {"spot": workers / 8}
    monitor.notify([InstanceUpdateEvent(instance_type="spot", new_instance_status=Instance.ALLOCATION_TIMEOUT)])
    assert pods_asked_for() == {"on-demand": workers / 8}


def test_a_worker_pod_leaves_its_node_a_cpu_and_uses_them_all(overlay):
    for group in overlay.groups[1:]:
        cpus = {
            bound: int(amounts["cpu"])
            for bound, amounts in group["template"]["spec"]["containers"][0]["resources"].items()
        }
        assert cpus["requests"] + 1 == cpus["limits"] == int(group["rayStartParams"]["num-cpus"])


@pytest.mark.parametrize("name", KINDS)
def test_prometheus_may_reach_the_heads_metrics_with_the_token_and_no_other_port(tmp_path, name):
    overlay = Overlay(name, "prometheus", tmp_path / "k8s")
    head, policy = overlay.groups[0], overlay.objects["NetworkPolicy"]
    ports = {port["name"]: port["containerPort"] for port in head["template"]["spec"]["containers"][0]["ports"]}
    [endpoint] = overlay.objects["PodMonitor"]["spec"]["podMetricsEndpoints"]
    validate(policy)
    validate(overlay.ray)
    secret = endpoint["authorization"]["credentials"]
    assert overlay.cluster["authOptions"] == {"mode": "token", "secretName": secret["name"]}
    assert f"generic {secret['name']} --from-literal={secret['key']}=" in (CHECKOUT / "docs/cluster.md").read_text()
    assert ports[endpoint["port"]] == int(head["rayStartParams"]["metrics-export-port"])
    assert policy["spec"]["ingress"][-1]["ports"] == [{"protocol": "TCP", "port": ports[endpoint["port"]]}]


def test_pods_are_confined_and_can_write_where_the_image_does(overlay):
    user = int(dict(instructions())["USER"].partition(":")[0])
    image = image_environment()
    for pod in overlay.pods:
        spec = pod["spec"]
        assert (spec["securityContext"]["runAsNonRoot"], spec["securityContext"]["runAsUser"]) == (True, user)
        assert [each["image"] for each in spec["containers"]] == ["YOUR-REGISTRY/seriatim:YOUR-TAG"]
        sidecars = [overlay.cluster["autoscalerOptions"]] if pod is overlay.nodes[0] else []
        needed = ["/tmp/ray", *([image["HOME"], image["NUMBA_CACHE_DIR"]] if pod in overlay.nodes else [])]
        scratch = {volume["name"] for volume in spec["volumes"] if "emptyDir" in volume}
        for container in spec["containers"] + sidecars:
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert all({"cpu", "memory"} <= set(container["resources"][bound]) for bound in ("requests", "limits"))
            writable = [mount["mountPath"] for mount in container["volumeMounts"] if mount["name"] in scratch]
            assert all(any(map(PurePosixPath(folder).is_relative_to, writable)) for folder in needed)


def test_the_policy_covers_every_pod_and_admits_only_the_operator(overlay):
    policy = overlay.objects["NetworkPolicy"]["spec"]
    ours = policy["podSelector"]
    assert all(ours["matchLabels"].items() <= pod["metadata"]["labels"].items() for pod in overlay.pods)
    assert policy["policyTypes"] == ["Ingress", "Egress"]
    between_pods, rule = policy["ingress"]
    assert between_pods == {"from": [{"podSelector": ours}]}
    assert rule["ports"] == [{"protocol": "TCP", "port": 8265}]
    assert [list(peer["podSelector"]["matchLabels"].values()) for peer in rule["from"]] == [["kuberay-operator"]]


def test_every_node_reaches_s3_in_the_chosen_way(overlay):
    account = overlay.objects["ServiceAccount"]["metadata"]
    by_role = overlay.access == "s3-role"
    assert ("eks.amazonaws.com/role-arn" in account.get("annotations", {})) == by_role
    for node in overlay.nodes:
        assert node["spec"]["serviceAccountName"] == account["name"]
        secrets = node["spec"]["containers"][0].get("envFrom")
        assert secrets == (None if by_role else [{"secretRef": {"name": "seriatim-s3"}}])
