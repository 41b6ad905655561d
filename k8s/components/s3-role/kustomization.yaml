# S3 through the service account's IAM role, with no stored key.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |-
      apiVersion: v1
      kind: ServiceAccount
      metadata:
        name: seriatim
        annotations:
          eks.amazonaws.com/role-arn: arn:aws:iam::YOUR-ACCOUNT:role/YOUR-ROLE
