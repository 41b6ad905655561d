"""The cluster launcher's file, against Ray's schema and on moto's mock of AWS."""

import re

import boto3
import jsonschema
import pytest
import yaml
from moto import mock_aws
from support import CHECKOUT

REGION, OPERATORS = "us-east-1", "10.20.0.0/16"
LAUNCHER = (CHECKOUT / "deploy/aws-cluster.yaml").read_text()


def as_ray_reads(text):
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load(text))
    validate_config(config)
    return config


def test_it_passes_rays_schema_and_installs_nothing():
    config = as_ray_reads(LAUNCHER)
    assert config["auth_mode"] == "token"
    assert config["head_setup_commands"] == config["worker_setup_commands"] == []
    assert re.findall(r"--dashboard-host=(\S+)", " ".join(config["head_start_ray_commands"])) == ["127.0.0.1"]
    with pytest.raises(jsonschema.ValidationError, match="idle_timeout_minute"):
        as_ray_reads(LAUNCHER.replace("idle_timeout_minutes", "idle_timeout_minute"))


def test_nodes_admit_only_each_other_and_the_operators_ssh(monkeypatch):
    from ray.autoscaler._private.aws.config import bootstrap_aws

    monkeypatch.setenv("AWS_DEFAULT_REGION", REGION)
    with mock_aws():
        ec2 = boto3.resource("ec2")
        network = ec2.create_vpc(CidrBlock="10.30.0.0/16")
        subnet = network.create_subnet(CidrBlock="10.30.1.0/24")
        given = {"Vpc": network.id, "OperatorRange": OPERATORS, "Bucket": "valuations"}
        stack = boto3.resource("cloudformation").create_stack(
            StackName="seriatim",
            TemplateBody=(CHECKOUT / "deploy/aws-access.yaml").read_text(),
            Parameters=[{"ParameterKey": key, "ParameterValue": value} for key, value in given.items()],
            Capabilities=["CAPABILITY_IAM"],
        )
        made = {output["OutputKey"]: output["OutputValue"] for output in stack.outputs}
        text = LAUNCHER.replace("YOUR-REGION", REGION).replace("YOUR-SUBNET", subnet.id)
        text = text.replace("YOUR-ZONE", subnet.availability_zone)
        groups_before = set(ec2.security_groups.all())

        config = bootstrap_aws(as_ray_reads(text.replace("YOUR-SECURITY-GROUP", made["SecurityGroup"])))

        assert set(ec2.security_groups.all()) == groups_before
        for node in config["available_node_types"].values():
            assert node["node_config"]["SecurityGroupIds"] == [made["SecurityGroup"]]
        rules = ec2.SecurityGroup(made["SecurityGroup"]).ip_permissions
    admitted = {
        (rule["IpProtocol"], rule.get("FromPort"), rule.get("ToPort"), source.get("CidrIp") or source["GroupId"])
        for rule in rules
        for source in rule["IpRanges"] + rule["UserIdGroupPairs"]
    }
    assert admitted == {("tcp", 22, 22, OPERATORS), ("-1", None, None, made["SecurityGroup"])}


def test_the_whole_world_is_refused_as_the_operators_range():
    template = yaml.load((CHECKOUT / "deploy/aws-access.yaml").read_text(), yaml.BaseLoader)
    pattern = template["Parameters"]["OperatorRange"]["AllowedPattern"]
    assert [bool(re.fullmatch(pattern, each)) for each in (OPERATORS, "0.0.0.0/0", "10.0.0.0/8")] == [
        True,
        False,
        False,
    ]
