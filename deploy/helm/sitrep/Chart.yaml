apiVersion: v2
name: sitrep
description: 'Self-hosted incident triage: an alert comes in, a short cited brief comes out.'
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: '>=1.25.0-0'
