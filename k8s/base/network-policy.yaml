# Whoever reaches Ray's ports with its token can run code, so only Ray's own pods and the operator may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: seriatim
spec:
  podSelector: &ours
    matchLabels:
      app.kubernetes.io/part-of: seriatim
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: *ours
    # The operator asks the head how a job stands. Narrow the namespace to the one that you installed it in.
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels:
              app.kubernetes.io/component: kuberay-operator
      ports:
        - {protocol: TCP, port: 8265}
  egress:
    - to:
        - podSelector: *ours
    - ports:
        - {protocol: UDP, port: 53}
        - {protocol: TCP, port: 53}
    # S3, AWS's token service and the Kubernetes API. Add the port of an S3 server of your own.
    - ports:
        - {protocol: TCP, port: 443}
        - {protocol: TCP, port: 6443}
