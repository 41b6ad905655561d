# S3 through the AWS variables in the Secret `seriatim-s3`, which you create and keep out of version control.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {kind: RayCluster}
    patch: |-
      - op: add
        path: /spec/headGroupSpec/template/spec/containers/0/envFrom
        value: [{secretRef: {name: seriatim-s3}}]
replacements:
  - source:
      kind: RayCluster
      fieldPath: spec.headGroupSpec.template.spec.containers.0.envFrom
    targets:
      - select: {kind: RayCluster}
        fieldPaths: ["spec.workerGroupSpecs.*.template.spec.containers.0.envFrom"]
        options: {create: true}
