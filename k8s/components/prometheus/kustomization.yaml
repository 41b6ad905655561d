# Lets Prometheus scrape the head, which has the run's metrics. It needs the Prometheus Operator.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - pod-monitor.yaml
patches:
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
