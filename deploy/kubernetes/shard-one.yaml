# The shard `one`. For another shard, copy this file and replace that name throughout.
apiVersion: v1
kind: Service
metadata:
  name: sherd-one
spec:
  clusterIP: None
  # Members must find each other before any of them is ready.
  publishNotReadyAddresses: true
  selector: { app: sherd-one }
  ports: [{ name: link, port: 27018 }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sherd-one
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: sherd-one }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sherd-one
spec:
  serviceName: sherd-one
  replicas: 3
  # A new set needs all its founders at once. Updates still go one pod at a time.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: sherd-one }
  template:
    metadata:
      labels: { app: sherd-one }
    spec:
      # Kubernetes would set variables that begin with SHERD_ for every service.
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app: sherd-one }
      containers:
        - name: sherd
          image: sherd:0.1.0
          args:
            [shard, --name, one, --cache-mb, "1024", --dir, /var/lib/sherd/member, --key-file, /etc/sherd/cluster.key]
          env:
            - name: POD
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: SHERD_ADVERTISE
              value: $(POD).sherd-one
            - name: SHERD_MEMBER
              value: sherd-one-0.sherd-one:27018 sherd-one-1.sherd-one:27018 sherd-one-2.sherd-one:27018
          resources:
            requests: { memory: 2Gi }
          livenessProbe:
            httpGet: { path: /live, port: 8080 }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /ready, port: 8080 }
            periodSeconds: 2
            timeoutSeconds: 3
          volumeMounts:
            - { name: data, mountPath: /var/lib/sherd }
            - { name: key, mountPath: /etc/sherd, readOnly: true }
      volumes:
        - name: key
          secret: { secretName: sherd-key }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 50Gi }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: sherd-add-one
spec:
  template:
    spec:
      enableServiceLinks: false
      restartPolicy: OnFailure
      containers:
        - name: add-shard
          image: sherd:0.1.0
          envFrom: [{ secretRef: { name: sherd-root } }]
          command:
            - sh
            - -c
            - >-
              curl -sS --fail-with-body --retry 60 --retry-delay 1 --retry-all-errors
              -u "$SHERD_ROOT_USER:$SHERD_ROOT_PASSWORD" -H 'content-type: application/json'
              -d '{"addShard": "one/sherd-one-0.sherd-one:27018", "$db": "admin"}'
              http://sherd-router:8017/v1/command
