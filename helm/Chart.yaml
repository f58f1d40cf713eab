apiVersion: v2
name: trackwindow
description: Plans maintenance windows and train routes from requests on a Redis stream
type: application
version: 0.2.0
appVersion: "0.2.0"
kubeVersion: ">=1.27.0-0"
keywords: [railway, maintenance, planning, redis]
