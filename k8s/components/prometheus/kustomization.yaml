# Lets Prometheus scrape the head, which has the run's metrics. It needs the Prometheus Operator.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - pod-monitor.yaml
patches:
  # Ray wants its token for metrics too. KubeRay's own Secret has a new name with each try of a job, so you make this one.
  - target: {kind: RayCluster}
    patch: |-
      - {op: add, path: /spec/authOptions/secretName, value: seriatim-token}
  - target: {kind: NetworkPolicy}
    patch: |-
      - op: add
        path: /spec/ingress/-
        value:
          from:
            - namespaceSelector:
                matchLabels: {kubernetes.io/metadata.name: monitoring}  # the namespace that Prometheus runs in
          ports:
            - {protocol: TCP, port: 8080}
