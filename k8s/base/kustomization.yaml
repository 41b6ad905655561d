apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - service-account.yaml
  - network-policy.yaml
  - ray-cluster.yaml
