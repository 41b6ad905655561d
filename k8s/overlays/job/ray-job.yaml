apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: valuation  # at most 47 characters
spec:
  entrypoint: >-
    seriatim run s3://YOUR-BUCKET/inputs/run.toml --out s3://YOUR-BUCKET/results --address auto --workers 288
  # A retry has a new cluster, and does only the work that it does not find under --out.
  backoffLimit: 2
  activeDeadlineSeconds: 43200  # a limit on cost: a job that reaches it is not retried
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 300
  rayClusterSpec: {}  # the empty parts are filled from the base by kustomization.yaml
  submitterPodTemplate:
    metadata: {}
    spec:
      affinity: {}
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: ray-job-submitter
          image: seriatim
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
