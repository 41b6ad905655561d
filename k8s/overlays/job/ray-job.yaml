apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: valuation  # at most 47 characters
spec:
  entrypoint: >-
    seriatim run s3://YOUR-BUCKET/inputs/run.toml --out s3://YOUR-BUCKET/results --address auto --workers 288
  # A retry has a new cluster, and does only the work that it does not find under --out.
  backoffLimit: 2
  # A limit on cost. Its clock restarts with each try, so this is 12 hours in all. A try that reaches it is the last.
  activeDeadlineSeconds: 14400
  preRunningDeadlineSeconds: 1200  # a try whose head never starts ends here, and is retried
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 300
  rayClusterSpec: {}  # the empty parts are filled from the base by kustomization.yaml
  submitterConfig:
    backoffLimit: 1  # with more, KubeRay could give up on a lost head first, and then it does not retry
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
          # It passes on the entry point and no other field, so runtimeEnvYAML and metadata would have no effect.
          command: [python, /opt/seriatim/submit_job.py]
          args: [""]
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
