# KubeRay binds the autoscaler's role to this account. Only the head mounts its Kubernetes token.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: seriatim
automountServiceAccountToken: false
