"""The cluster launcher's file, against Ray's schema and on moto's mock of AWS."""

import contextlib
import json
import re

import boto3
import jsonschema
import pytest
import yaml
from botocore.exceptions import ClientError
from moto import mock_aws
from support import CHECKOUT
from support.manifests import built

from seriatim.files.stored.work_store import work_folder

REGION, OPERATORS = "us-east-1", "10.20.0.0/16"
KEY = "arn:aws:kms:us-east-1:123456789012:key/valuations"
LAUNCHER = (CHECKOUT / "deploy/aws-cluster.yaml").read_text()


def as_ray_reads(text):
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load(text))
    validate_config(config)
    return config


def test_it_passes_rays_schema_and_installs_nothing():
    config = as_ray_reads(LAUNCHER)
    assert config.keys() == as_ray_reads(LAUNCHER.replace("type: external", "type: aws")).keys()
    assert config["auth_mode"] == "token"
    assert config["head_setup_commands"] == config["worker_setup_commands"] == []
    assert re.findall(r"--dashboard-host=(\S+)", " ".join(config["head_start_ray_commands"])) == ["127.0.0.1"]
    with pytest.raises(jsonschema.ValidationError, match="idle_timeout_minute"):
        as_ray_reads(LAUNCHER.replace("idle_timeout_minutes", "idle_timeout_minute"))


class Account:
    """A network with aws-access.yaml deployed in it, and the launcher file filled in from the stack's outputs."""

    def __init__(self):
        self.ec2 = boto3.resource("ec2")
        network = self.ec2.create_vpc(CidrBlock="10.30.0.0/16")
        subnet = network.create_subnet(CidrBlock="10.30.1.0/24")
        self.route_table = network.create_route_table().id
        parameters = {"Vpc": network.id, "OperatorRange": OPERATORS, "Bucket": "valuations"}
        parameters |= {"BucketKey": KEY, "RouteTables": self.route_table}
        stack = boto3.resource("cloudformation").create_stack(
            StackName="seriatim",
            TemplateBody=(CHECKOUT / "deploy/aws-access.yaml").read_text(),
            Parameters=[{"ParameterKey": key, "ParameterValue": value} for key, value in parameters.items()],
            Capabilities=["CAPABILITY_IAM"],
        )
        self.outputs = {output["OutputKey"]: output["OutputValue"] for output in stack.outputs}
        self.launcher = LAUNCHER
        for placeholder, value in {
            "REGION": REGION,
            "SUBNET": subnet.id,
            "ZONE": subnet.availability_zone,
            "SECURITY-GROUP": self.outputs["SecurityGroup"],
            "WORKER-PROFILE": self.outputs["WorkerProfile"],
            "KEY-PAIR": self.ec2.create_key_pair(KeyName="operator").name,
            "UBUNTU-AMI": self.ec2.meta.client.describe_images()["Images"][0]["ImageId"],
        }.items():
            self.launcher = self.launcher.replace(f"YOUR-{placeholder}", value)


@pytest.fixture(scope="module")
def account():
    with pytest.MonkeyPatch.context() as patch, mock_aws():
        patch.setenv("AWS_DEFAULT_REGION", REGION)
        yield Account()


def test_nodes_admit_only_each_other_and_the_operators_ssh(account):
    from ray.autoscaler._private.commands import _bootstrap_config

    made, groups_before = account.outputs, set(account.ec2.security_groups.all())
    config = _bootstrap_config(yaml.safe_load(account.launcher), no_config_cache=True)

    assert set(account.ec2.security_groups.all()) == groups_before
    for node in config["available_node_types"].values():
        assert node["node_config"]["SecurityGroupIds"] == [made["SecurityGroup"]]
    assert config["available_node_types"]["spot"]["resources"]["CPU"] == 16
    rules = account.ec2.SecurityGroup(made["SecurityGroup"]).ip_permissions
    admitted = {
        (rule["IpProtocol"], rule.get("FromPort"), rule.get("ToPort"), source.get("CidrIp") or source["GroupId"])
        for rule in rules
        for source in rule["IpRanges"] + rule["UserIdGroupPairs"]
    }
    assert admitted == {("tcp", 22, 22, OPERATORS), ("-1", None, None, made["SecurityGroup"])}


def test_nodes_reach_s3_through_a_gateway_and_may_use_the_buckets_key(account):
    [endpoint] = account.ec2.meta.client.describe_vpc_endpoints()["VpcEndpoints"]
    assert (endpoint["ServiceName"], endpoint["RouteTableIds"]) == (f"com.amazonaws.{REGION}.s3", [account.route_table])
    statements = boto3.resource("iam").Policy(account.outputs["DataPolicy"]).default_version.document["Statement"]
    assert [statement["Resource"] for statement in statements if "kms:Decrypt" in statement["Action"]] == [KEY]


@pytest.mark.parametrize(
    ("spot_capacity", "falls_back", "expected"),
    [
        ({"c7i": 3}, True, ["c7i spot"] * 3),
        ({"c7i": 1, "m6i": 1}, True, ["c7i spot", "m6i spot", "c7i on demand"]),
        ({}, False, []),
    ],
)
def test_workers_come_from_the_first_types_with_capacity(account, monkeypatch, spot_capacity, falls_back, expected):
    from ray.autoscaler._private.providers import _get_node_provider
    from ray.autoscaler.node_launch_exception import NodeLaunchException

    config = as_ray_reads(account.launcher)
    provider = _get_node_provider(config["provider"] | {"on_demand_fallback": falls_back}, "seriatim", use_cache=False)
    create, launched = provider.ec2_fail_fast.create_instances, []

    def create_within_capacity(**request):
        family, is_spot = request["InstanceType"].partition(".")[0], "InstanceMarketOptions" in request
        count = min(request["MaxCount"], spot_capacity.get(family, 0)) if is_spot else request["MaxCount"]
        if not count:
            raise ClientError({"Error": {"Code": "InsufficientInstanceCapacity", "Message": ""}}, "RunInstances")
        launched.extend([f"{family} {'spot' if is_spot else 'on demand'}"] * count)
        return create(**request | {"MinCount": count, "MaxCount": count})

    monkeypatch.setattr(provider.ec2_fail_fast, "create_instances", create_within_capacity)
    with contextlib.nullcontext() if expected else pytest.raises(NodeLaunchException):
        provider.create_node_with_resources_and_labels(
            config["available_node_types"]["spot"]["node_config"], {}, 3, {}, {}
        )
    assert launched == expected


def test_every_spot_type_has_the_cpus_that_the_autoscaler_counts_on(account):
    config = yaml.safe_load(LAUNCHER)
    kinds = [
        config["available_node_types"]["spot"]["node_config"]["InstanceType"],
        *config["provider"]["spot_instance_types"],
    ]
    described = account.ec2.meta.client.describe_instance_types(InstanceTypes=kinds)["InstanceTypes"]
    assert [kind["VCpuInfo"]["DefaultVCpus"] for kind in described] == [16] * len(kinds)


def test_the_lifecycle_rules_expire_only_old_versions_of_each_jobs_work(account):
    bucket = boto3.resource("s3").create_bucket(Bucket="valuations")
    lifecycle = bucket.LifecycleConfiguration()
    lifecycle.put(LifecycleConfiguration=json.loads((CHECKOUT / "deploy/aws-lifecycle.json").read_text()))
    outs = [
        re.search(r"--out s3://[^/]+/(\S+)", built(job)["RayJob"]["spec"]["entrypoint"])[1] for job in ("job", "grid")
    ]
    assert [rule["Filter"]["Prefix"] for rule in lifecycle.rules] == [f"{work_folder(out)}/" for out in outs]
    for rule in lifecycle.rules:
        assert rule["NoncurrentVersionExpiration"] == {"NoncurrentDays": 1}
        assert rule["Expiration"] == {"ExpiredObjectDeleteMarker": True}


def test_the_whole_world_is_refused_as_the_operators_range():
    template = yaml.load((CHECKOUT / "deploy/aws-access.yaml").read_text(), yaml.BaseLoader)
    pattern = template["Parameters"]["OperatorRange"]["AllowedPattern"]
    assert [bool(re.fullmatch(pattern, each)) for each in (OPERATORS, "0.0.0.0/0", "10.0.0.0/8")] == [
        True,
        False,
        False,
    ]
