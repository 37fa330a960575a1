# Ray's cluster launcher, on AWS. Set the capitals, put a secret in ~/.ray/auth_token, then from a
# machine inside the VPC:
#   RAY_AUTH_MODE=token ray up deploy/cluster.yaml
#   ray exec deploy/cluster.yaml 'RAY_AUTH_MODE=token qfaray fit jhm s3://BUCKET/control.tsv \
#     s3://BUCKET/query.tsv --out s3://BUCKET/run --address auto --detach'
#   qfaray status s3://BUCKET/run --watch
#   ray down deploy/cluster.yaml
cluster_name: qfaray
max_workers: 2
provider:
  type: aws
  region: eu-west-2
  use_internal_ips: true
auth:
  ssh_user: ubuntu
docker:
  image: REGISTRY/qfaray
  container_name: qfaray
available_node_types:
  head:
    resources: { CPU: 0 }
    node_config:
      InstanceType: m7a.large
      # A current Ubuntu image of this region, with Docker. Without one, Ray takes Ubuntu 18.04, or
      # aborts in a region for which it knows none.
      ImageId: UBUNTU_IMAGE
      # A private subnet, and a group that admits only itself and SSH from your machine.
      SubnetIds: [PRIVATE_SUBNET]
      SecurityGroupIds: [PRIVATE_GROUP]
      # Ray's usual rights for a head, and access to the bucket.
      IamInstanceProfile: { Name: HEAD_PROFILE }
  shards:
    min_workers: 2
    max_workers: 2
    resources: {}
    node_config:
      InstanceType: c7a.2xlarge
      ImageId: UBUNTU_IMAGE
      SubnetIds: [PRIVATE_SUBNET]
      SecurityGroupIds: [PRIVATE_GROUP]
head_node_type: head
file_mounts:
  ~/.ray/auth_token: ~/.ray/auth_token
# The image has all that is needed. Left out, these would default to commands that install more.
setup_commands: []
head_setup_commands: []
head_start_ray_commands:
  - >-
    RAY_AUTH_MODE=token ray start --head --port=6379 --dashboard-host=127.0.0.1
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - RAY_AUTH_MODE=token ray start --address="$RAY_HEAD_IP:6379"
