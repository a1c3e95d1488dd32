apiVersion: v2
name: celgate
description: The controller that keeps celgate's Policy resources in force
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
