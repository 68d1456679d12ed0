apiVersion: v2
name: intraval
description: Liabilities, deltas and SCR of variable annuities, from market ticks on Kafka
type: application
version: 0.2.0
kubeVersion: ">=1.27.0-0"
