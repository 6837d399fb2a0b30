# The routers. Applications connect to mongodb://USER:PASSWORD@sherd-router.
apiVersion: v1
kind: Service
metadata:
  name: sherd-router
spec:
  selector: { app: sherd-router }
  # A cursor or a transaction lives on one router, so all of a client's connections must go there.
  sessionAffinity: ClientIP
  ports:
    - { name: mongodb, port: 27017 }
    - { name: http, port: 8017 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sherd-router
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: sherd-router }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sherd-router
spec:
  replicas: 2
  selector:
    matchLabels: { app: sherd-router }
  template:
    metadata:
      labels: { app: sherd-router }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true }
      containers:
        - name: sherd
          image: sherd:0.1.0
          args: [router, --auth, --key-file, /etc/sherd/cluster.key]
          envFrom: [{ secretRef: { name: sherd-root } }]
          env:
            - name: SHERD_ADVERTISE
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            - name: SHERD_CONFIG
              value: sherd-config-0.sherd-config:27019,sherd-config-1.sherd-config:27019,sherd-config-2.sherd-config:27019
          resources:
            requests: { memory: 512Mi }
          livenessProbe:
            httpGet: { path: /live, port: 8080 }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /ready, port: 8080 }
            periodSeconds: 2
            timeoutSeconds: 3
          volumeMounts:
            - { name: key, mountPath: /etc/sherd, readOnly: true }
      volumes:
        - name: key
          secret: { secretName: sherd-key }
