# One valuation on a cluster that is made for it and removed after it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: seriatim
resources:
  - ../../base
  - ray-job.yaml
components:
  - ../../components/s3-role  # or s3-secret
images:
  - {name: seriatim, newName: YOUR-REGISTRY/seriatim, newTag: YOUR-TAG}

# The base's cluster moves into the job, and is not created by itself.
patches:
  - patch: |-
      apiVersion: ray.io/v1
      kind: RayCluster
      metadata:
        name: seriatim
        annotations:
          config.kubernetes.io/local-config: "true"
replacements:
  - source: {kind: RayCluster, fieldPath: spec}
    targets:
      - select: {kind: RayJob}
        fieldPaths: [spec.rayClusterSpec]
  # The pod that submits the job and follows its log is given the command, and is placed like the head.
  - source: {kind: RayJob, fieldPath: spec.entrypoint}
    targets:
      - select: {kind: RayJob}
        fieldPaths: [spec.submitterPodTemplate.spec.containers.0.args.0]
  - source: {kind: RayCluster, fieldPath: spec.headGroupSpec.template.metadata}
    targets:
      - select: {kind: RayJob}
        fieldPaths: [spec.submitterPodTemplate.metadata]
  - source: {kind: RayCluster, fieldPath: spec.headGroupSpec.template.spec.affinity}
    targets:
      - select: {kind: RayJob}
        fieldPaths: [spec.submitterPodTemplate.spec.affinity]
