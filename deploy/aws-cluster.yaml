# A Ray cluster on EC2, for `ray up`. Replace each YOUR-… value; aws-access.yaml makes the security group and profiles.
cluster_name: seriatim
auth_mode: token
max_workers: 16
idle_timeout_minutes: 2

provider:
  type: external
  module: seriatim.cluster.ec2.SpotFirst  # Ray's provider for AWS, with the next two keys
  # Tried in turn when EC2 has no spot capacity of the workers' InstanceType. Each must have as many CPUs.
  spot_instance_types: [c7a.4xlarge, c6i.4xlarge, c6a.4xlarge, m7i.4xlarge, m6i.4xlarge]
  on_demand_fallback: true  # then the same types on demand
  region: YOUR-REGION
  availability_zone: YOUR-ZONE  # of the subnet; several may be given, with commas
  use_internal_ips: true  # run `ray up` inside the network, or over a VPN
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu
  ssh_private_key: YOUR-KEY-FILE

docker:
  image: YOUR-REGISTRY/seriatim:YOUR-TAG
  container_name: seriatim
  run_options: ["--ulimit nofile=65536:65536", "--env AWS_DEFAULT_REGION=YOUR-REGION"]

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # the head runs the driver and no projection
    node_config:
      InstanceType: m7i.xlarge
      IamInstanceProfile: {Name: YOUR-HEAD-PROFILE}
      <<: &every-node
        ImageId: YOUR-UBUNTU-AMI
        KeyName: YOUR-KEY-PAIR
        SubnetIds: [YOUR-SUBNET]
        # Without a group of its own, the launcher would make one that opens SSH to the world.
        SecurityGroupIds: [YOUR-SECURITY-GROUP]
        MetadataOptions: {HttpTokens: required}
        BlockDeviceMappings:
          - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 50, VolumeType: gp3, Encrypted: true}}
  spot:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7i.4xlarge
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: {Name: YOUR-WORKER-PROFILE}
      <<: *every-node

initialization_commands:
  - cloud-init status --wait || true
  - >-
    which docker || (sudo apt-get update && sudo apt-get install --yes docker.io amazon-ecr-credential-helper
    && sudo usermod --append --groups docker $USER)
  - >-
    mkdir -p ~/.docker && echo '{"credsStore": "ecr-login"}' > ~/.docker/config.json

# The image has everything.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

# The launcher fills these in for its own providers only.
upscaling_speed: 1.0
file_mounts: {}
file_mounts_sync_continuously: false
cluster_synced_files: []
rsync_exclude: []
rsync_filter: []

# The dashboard, which takes jobs, listens on the head's loopback alone. `ray dashboard` tunnels to it.
head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --dashboard-host=127.0.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
