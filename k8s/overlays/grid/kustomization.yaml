# The job overlay, with its image and its access to S3, for a grid.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../job
patches:
  - target: {kind: RayJob}
    patch: |-
      - {op: replace, path: /metadata/name, value: grid}
      - op: replace
        path: /spec/entrypoint
        value: seriatim grid s3://YOUR-BUCKET/inputs/run.toml --out s3://YOUR-BUCKET/grid --address auto --workers 288
      - {op: replace, path: /spec/activeDeadlineSeconds, value: 43200}  # 12 hours a try, so 36 in all
replacements:
  - source: {kind: RayJob, fieldPath: spec.entrypoint}
    targets:
      - select: {kind: RayJob}
        fieldPaths: [spec.submitterPodTemplate.spec.containers.0.args.0]
