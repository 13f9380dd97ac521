# A Ray cluster that grows from no workers to 32 while tasks wait. It needs KubeRay 1.6 or later.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: heatsweep
spec:
  rayVersion: 2.61.0
  authOptions: {mode: token, secretName: heatsweep-ray}
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 120
    env: &quiet
      - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
      - {name: RAY_USAGE_STATS_REPORT_URL, value: "disabled://"}
  headGroupSpec:
    rayStartParams: {num-cpus: "0"}
    template:
      spec:
        containers:
          - name: ray-head
            image: heatsweep:0.2.0
            env: *quiet
            envFrom: &store
              - secretRef: {name: heatsweep}
            resources:
              requests: {cpu: "1", memory: 4Gi}
              limits: {cpu: "2", memory: 4Gi}
            securityContext: &unprivileged
              runAsNonRoot: true
              allowPrivilegeEscalation: false
              capabilities: {drop: [ALL]}
  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 32
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: ray-worker
              image: heatsweep:0.2.0
              env: *quiet
              envFrom: *store
              resources:
                requests: {cpu: "8", memory: 18Gi}
                limits: {cpu: "8", memory: 18Gi}
              securityContext: *unprivileged
