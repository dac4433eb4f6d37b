apiVersion: apps/v1
kind: Deployment
metadata:
  name: gatehouse
  labels:
    app.kubernetes.io/name: gatehouse
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: gatehouse
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gatehouse
    spec:
      automountServiceAccountToken: false
      # The Service's name would otherwise put variables of its own among the GATEHOUSE_* settings.
      enableServiceLinks: false
      # Longer than the daemon waits for the writes under way.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: gatehouse
          image: gatehouse
          args: [run]
          envFrom:
            - configMapRef:
                name: gatehouse
            - secretRef:
                name: gatehouse
          env:
            - name: GIT_SSH_COMMAND
              value: >-
                ssh -i /etc/gatehouse/ssh/identity -o UserKnownHostsFile=/etc/gatehouse/ssh/known_hosts
                -o IdentitiesOnly=yes -o StrictHostKeyChecking=yes -o BatchMode=yes
          ports:
            - name: http
              containerPort: 8080
          # Neither route depends on a vendor, so a vendor's outage restarts nothing.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            - { name: ssh, mountPath: /etc/gatehouse/ssh, readOnly: true }
            - { name: files, mountPath: /etc/gatehouse/files, readOnly: true }
      volumes:
        - name: tmp
          emptyDir:
            sizeLimit: 1Gi
        - name: ssh
          secret:
            secretName: gatehouse-ssh
            optional: true
            defaultMode: 288 # 0440
        # For {file: …} in gatehouse.yaml. Unlike a variable, a file follows its Secret without a restart.
        - name: files
          secret:
            secretName: gatehouse-files
            optional: true
            defaultMode: 288 # 0440
