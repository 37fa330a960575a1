# Needs KubeRay 1.6 or later. Set the image and the bucket, then:
#   kubectl create secret generic qfaray-bucket \
#     --from-literal AWS_ACCESS_KEY_ID=... --from-literal AWS_SECRET_ACCESS_KEY=...
#   kubectl apply -f deploy/rayjob.yaml
#   qfaray status s3://BUCKET/run --watch
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: qfaray
spec:
  # KubeRay retries any status but 0, on a new cluster, and the retry resumes the run. Status 3 is a
  # run that was stopped or reached a cap, and must stay so.
  entrypoint: >-
    bash -c 'if qfaray status s3://BUCKET/run; then qfaray resume s3://BUCKET/run --address auto;
    else qfaray fit jhm s3://BUCKET/control.tsv s3://BUCKET/query.tsv --out s3://BUCKET/run
    --address auto; fi; case $? in 0 | 3) exit 0 ;; *) exit 1 ;; esac'
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          containers:
            - name: head
              image: REGISTRY/qfaray
              envFrom:
                - secretRef:
                    name: qfaray-bucket
              resources:
                limits: { cpu: "2", memory: 6Gi }
    workerGroupSpecs:
      - groupName: shards
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: REGISTRY/qfaray
                resources:
                  limits: { cpu: "8", memory: 8Gi }
