# The one description of the cluster. The job overlay copies it into its RayJob.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: seriatim
spec:
  rayVersion: "2.61.0"  # as in deploy/constraints.txt
  authOptions:
    mode: token
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 60
    env:
      # A pod that has not joined by then is removed, and the other group is asked. Ray would wait an hour.
      - {name: RAY_AUTOSCALER_RECONCILE_ALLOCATE_STATUS_TIMEOUT_S, value: "300"}
    resources:
      requests: {cpu: 500m, memory: 512Mi}
      limits: {cpu: "1", memory: 1Gi}
    securityContext: &confined
      allowPrivilegeEscalation: false
      readOnlyRootFilesystem: true
      capabilities: {drop: [ALL]}
    volumeMounts: &writable
      - {name: scratch, mountPath: /tmp}  # Ray's sockets and logs, Numba's cache, and inputs on their way to S3
      - {name: home, mountPath: /home/seriatim}

  headGroupSpec:
    rayStartParams:
      num-cpus: "0"  # the head runs the driver and no projection
      object-store-memory: &object-store "500000000"  # results travel through S3
      metrics-export-port: "8080"
    template:
      metadata:
        labels: &labels
          app.kubernetes.io/part-of: seriatim
        annotations:
          cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
          karpenter.sh/do-not-disrupt: "true"
      spec:
        serviceAccountName: seriatim
        automountServiceAccountToken: true  # for the autoscaler
        affinity: &not-on-spot
          nodeAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              nodeSelectorTerms:
                - matchExpressions:
                    - {key: eks.amazonaws.com/capacityType, operator: NotIn, values: [SPOT]}
        securityContext: &unprivileged
          runAsNonRoot: true
          runAsUser: 1000
          runAsGroup: 1000
          fsGroup: 1000
          seccompProfile: {type: RuntimeDefault}
        containers:
          - name: ray-head
            image: seriatim
            ports:
              - {name: gcs-server, containerPort: 6379}
              - {name: dashboard, containerPort: 8265}
              - {name: metrics, containerPort: 8080}
            resources:
              requests: {cpu: "2", memory: 8Gi, ephemeral-storage: 10Gi}
              limits: {cpu: "4", memory: 8Gi}
            securityContext: *confined
            volumeMounts: *writable
        volumes: &volumes
          - {name: scratch, emptyDir: {}}
          - {name: home, emptyDir: {}}

  # The groups' pods must be of one size: Ray looks at which fits best before it looks at priority or past failures.
  workerGroupSpecs:
    - groupName: spot
      priority: 1  # asked for first
      replicas: 0
      minReplicas: 0
      maxReplicas: 36
      rayStartParams: &worker-parameters
        num-cpus: "8"
        object-store-memory: *object-store
      template:
        metadata:
          labels: *labels
        spec:
          serviceAccountName: seriatim
          nodeSelector:
            eks.amazonaws.com/capacityType: SPOT
          tolerations:
            - {key: spot, operator: Exists, effect: NoSchedule}
          securityContext: *unprivileged
          containers: &worker
            - name: ray-worker
              image: seriatim
              # Ray starts a worker for each CPU. Allow each 1 GiB, and 2 GiB for Ray.
              # A node keeps part of a CPU for itself, so a request for 8 would not fit a node of 8.
              resources:
                requests: {cpu: "7", memory: 10Gi, ephemeral-storage: 2Gi}
                limits: {cpu: "8", memory: 10Gi}
              securityContext: *confined
              volumeMounts: *writable
          volumes: *volumes

    - groupName: on-demand
      priority: 0
      replicas: 0
      minReplicas: 0
      maxReplicas: 36  # enough for the whole job when there is no spot capacity
      rayStartParams: *worker-parameters
      template:
        metadata:
          labels: *labels
        spec:
          serviceAccountName: seriatim
          affinity: *not-on-spot
          securityContext: *unprivileged
          containers: *worker
          volumes: *volumes
