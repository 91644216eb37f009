# kubectl -n argocd patch configmap argocd-notifications-cm --patch-file argocd.yaml
# Put a sender token under `sitrep-token` in the secret argocd-notifications-secret, and annotate each Application
# or AppProject with notifications.argoproj.io/subscribe.sitrep-synced.sitrep: ""
data:
  service.webhook.sitrep: |
    url: https://sitrep.example.com/webhooks/argocd
    headers:
      - name: Authorization
        value: Bearer $sitrep-token
      - name: Content-Type
        value: application/json
  # Not on-deployed, which waits for Healthy and so misses the release that breaks the application.
  trigger.sitrep-synced: |
    - when: app.status.operationState?.syncResult != nil and app.status.operationState.phase == 'Running'
      oncePer: app.status.operationState?.startedAt
      send: [sitrep-synced]
    - when: app.status.operationState?.syncResult != nil and app.status.operationState.phase in ['Succeeded', 'Failed', 'Error']
      oncePer: app.status.operationState?.startedAt
      send: [sitrep-synced]
  template.sitrep-synced: |
    webhook:
      sitrep:
        method: POST
        body: |
          {
            "app": {{toJson .app.metadata.name}},
            "labels": {{toJson .app.metadata.labels}},
            "phase": {{toJson .app.status.operationState.phase}},
            "revision": {{toJson .app.status.operationState.syncResult.revision}},
            "revisions": {{toJson .app.status.operationState.syncResult.revisions}},
            "startedAt": {{toJson .app.status.operationState.startedAt}},
            "url": "{{.context.argocdUrl}}/applications/{{.app.metadata.name}}"
          }
