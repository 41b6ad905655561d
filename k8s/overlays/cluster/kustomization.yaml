# A standing cluster for `ray job submit`. Between jobs only its head runs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: seriatim
resources:
  - ../../base
components:
  - ../../components/s3-role  # or s3-secret
images:
  - {name: seriatim, newName: YOUR-REGISTRY/seriatim, newTag: YOUR-TAG}
