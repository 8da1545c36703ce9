# A KubeRay RayJob: a cluster that lives for one run. Delete it and apply it again to resume.
#
#   kubectl apply -f cluster/rayjob.yaml
#
# It needs KubeRay 1.6 or later. Set the image, which must hold sasckt, and your job in /job, and
# set `rayVersion` to the image's Ray. The claim `sasckt-data` must exist. Only the head mounts it,
# since workers need no shared disk.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: sasckt
spec:
  entrypoint: sasckt run /job/job.toml --address auto --out /data/run --knowledge /data/knowledge
  backoffLimit: 3 # Each retry gets a new cluster, and resumes from /data/run.
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay makes a token, gives it to every pod, and sends it when it polls the job's status.
    authOptions: { mode: token }
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # Evaluations stay off the head.
      template:
        spec:
          # A new volume belongs to root. This lets Ray's user, who is in group 100, write to it.
          securityContext: { fsGroup: 100 }
          containers:
            - name: head
              image: &image your-image:latest
              resources:
                requests: { cpu: "2", memory: 8Gi }
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim: { claimName: sasckt-data }
    workerGroupSpecs:
      - groupName: evaluators
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  requests: { cpu: "4", memory: 8Gi }
                  limits: { cpu: "4", memory: 8Gi }
