# A Ray cluster on machines of your own, which share /shared. Change the addresses and the user, then:
#   ray up configs/ray-cluster.yaml
#   ray exec configs/ray-cluster.yaml \
#     '~/jarima-venv/bin/jarima forecast /shared/sales --horizon 12 --ray auto --output /shared/forecasts'
# This file has been checked against Ray's schema, and never run. Keep its network private.
cluster_name: jarima

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: forecast

# Every node gets the clone that `ray up` is run from.
file_mounts:
  ~/jarima: .
rsync_exclude: ["**/.git", "**/.venv"]

# Leave out cuda on machines without a GPU.
setup_commands:
  - python3 -m venv ~/jarima-venv && ~/jarima-venv/bin/pip install -q "$HOME/jarima[ray,cuda]"

head_start_ray_commands:
  - ~/jarima-venv/bin/ray stop
  - ~/jarima-venv/bin/ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/jarima-venv/bin/ray stop
  - ~/jarima-venv/bin/ray start --address=$RAY_HEAD_IP:6379
