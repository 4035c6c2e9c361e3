# The hubs alone. Bring Postgres, Redis, an ingress and the secret "weft": see docs/deploy.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: weft
# An empty value counts as unset. With no access control, here or in the secret, the hubs refuse to start.
data:
  JWKS_URL: ""
  JWT_PUBLIC_KEY: ""
  JWT_ISSUER: ""
  JWT_AUDIENCE: ""
  ALLOWED_ORIGINS: ""
  TRUST_PROXY: "1"
  WEBHOOK_URL: ""
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: weft
spec:
  # The autoscaler sets the replicas.
  selector:
    matchLabels: { app: weft }
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  template:
    metadata:
      labels: { app: weft }
    spec:
      # Longer than the pause before the stop, and SHUTDOWN_TIMEOUT_MS after it.
      terminationGracePeriodSeconds: 20
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: weft }
      containers:
        - name: hub
          # Build the Dockerfile, push the image, and name it here.
          image: weft:0.1.0
          ports:
            - { name: http, containerPort: 8080 }
          envFrom:
            - configMapRef: { name: weft }
          env:
            - name: DATABASE_URL
              valueFrom:
                secretKeyRef: { name: weft, key: DATABASE_URL }
            - name: REDIS_URL
              valueFrom:
                secretKeyRef: { name: weft, key: REDIS_URL }
            - name: JWT_SECRET
              valueFrom:
                secretKeyRef: { name: weft, key: JWT_SECRET, optional: true }
            - name: WEBHOOK_SECRET
              valueFrom:
                secretKeyRef: { name: weft, key: WEBHOOK_SECRET, optional: true }
          # If you set BASE_PATH, put it before the path of all three probes.
          startupProbe:
            httpGet: { path: /health, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          # Not /ready: a hub that waits for its stores holds edits, which a restart would drop.
          livenessProbe:
            httpGet: { path: /health, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /ready, port: http }
            periodSeconds: 3
            timeoutSeconds: 2
          lifecycle:
            # Time for the ingress to stop sending clients here.
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
---
apiVersion: v1
kind: Service
metadata:
  name: weft
spec:
  selector: { app: weft }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: weft
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: weft }
  minReplicas: 2
  # Each hub opens up to DATABASE_POOL_SIZE (11) connections to Postgres, which allows 100 by default.
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 60 }
  behavior:
    # The clients of a hub that stops all connect again at once.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - { type: Pods, value: 1, periodSeconds: 300 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: weft
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: weft }
