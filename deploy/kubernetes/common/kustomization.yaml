# What ../base and ../replicas share. It has no place for the ledger, so apply one of those.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - service.yaml

# The name gets a digest of the content, so a changed setting restarts the daemon.
configMapGenerator:
  - name: gatehouse
    literals:
      - GATEHOUSE_REPO=git@git.example.com:platform/access.git

# No image is published. Build deploy/Dockerfile, and name your copy here.
images:
  - name: gatehouse
    newName: registry.example.com/gatehouse
    newTag: 0.1.0
