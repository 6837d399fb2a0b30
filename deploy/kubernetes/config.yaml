# The config service.
apiVersion: v1
kind: Service
metadata:
  name: sherd-config
spec:
  clusterIP: None
  # Members must find each other before any of them is ready.
  publishNotReadyAddresses: true
  selector: { app: sherd-config }
  ports: [{ name: link, port: 27019 }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sherd-config
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: sherd-config }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sherd-config
spec:
  serviceName: sherd-config
  replicas: 3
  # A new set needs all its founders at once. Updates still go one pod at a time.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: sherd-config }
  template:
    metadata:
      labels: { app: sherd-config }
    spec:
      # Kubernetes would set variables that begin with SHERD_ for every service.
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app: sherd-config }
      containers:
        - name: sherd
          image: sherd:0.1.0
          args: [config, --dir, /var/lib/sherd/member, --key-file, /etc/sherd/cluster.key]
          env:
            - name: POD
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: SHERD_ADVERTISE
              value: $(POD).sherd-config
            - name: SHERD_MEMBER
              value: sherd-config-0.sherd-config:27019 sherd-config-1.sherd-config:27019 sherd-config-2.sherd-config:27019
          resources:
            requests: { memory: 256Mi }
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
          requests: { storage: 2Gi }
