apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: seriatim
spec:
  selector:
    matchLabels:
      app.kubernetes.io/part-of: seriatim
      ray.io/node-type: head
  podMetricsEndpoints:
    - port: metrics
      authorization:
        type: Bearer
        credentials: {name: seriatim-token, key: auth_token}
