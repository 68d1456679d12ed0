version: "2"

run:
  build-tags: [integration]

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
  settings:
    # Imports point one way. Each rule allows, of this module, only the layers below. Tests are free.
    depguard:
      rules:
        valuation:
          files: ["${base-path}/valuation/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/valuation
            - github.com/intraval/intraval/internal/base/spelling
            - go.starlark.net/syntax
          deny:
            - {pkg: github.com/intraval/intraval, desc: "valuation is the bottom, and does no I/O"}
            - {pkg: os$, desc: "valuation is the bottom, and does no I/O"}
            - {pkg: net, desc: "valuation is the bottom, and does no I/O"}
            - {pkg: log, desc: "valuation is the bottom, and does no I/O"}
            - {pkg: github.com/segmentio, desc: "valuation is the bottom, and does no I/O"}
        base:
          files: ["${base-path}/internal/base/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/internal/base
          deny:
            - {pkg: github.com/intraval/intraval, desc: base knows nothing of the product}
        config:
          files: ["${base-path}/config/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/config
            - github.com/intraval/intraval/valuation
            - github.com/intraval/intraval/internal/base
          deny:
            - {pkg: github.com/intraval/intraval, desc: "config reads books, and uses none"}
        kafka:
          files: ["${base-path}/consumer/**", "${base-path}/producer/**", "${base-path}/state/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/consumer
            - github.com/intraval/intraval/internal/base
          deny:
            - {pkg: github.com/intraval/intraval, desc: consumer and producer and state only move records}
        market:
          files: ["${base-path}/internal/market/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/internal/market
            - github.com/intraval/intraval/config
            - github.com/intraval/intraval/producer
            - github.com/intraval/intraval/valuation
            - github.com/intraval/intraval/internal/base
          deny:
            - {pkg: github.com/intraval/intraval, desc: market turns ticks into quotes}
        output:
          files: ["${base-path}/internal/output/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/internal/output
            - github.com/intraval/intraval/config
            - github.com/intraval/intraval/producer
            - github.com/intraval/intraval/valuation
            - github.com/intraval/intraval/internal/base
          deny:
            - {pkg: github.com/intraval/intraval, desc: output turns figures into messages and pages}
        offline:
          files: ["${base-path}/internal/offline/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/internal/offline
            - github.com/intraval/intraval/internal/market
            - github.com/intraval/intraval/internal/output
            - github.com/intraval/intraval/config
            - github.com/intraval/intraval/producer
            - github.com/intraval/intraval/valuation
            - github.com/intraval/intraval/internal/base
          deny:
            - {pkg: github.com/intraval/intraval, desc: offline needs no service and no broker}
            - {pkg: github.com/segmentio, desc: offline needs no service and no broker}
        service:
          files: ["${base-path}/internal/service/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/intraval/intraval/internal/offline, desc: the service stands beside offline}
            - {pkg: github.com/intraval/intraval/internal/demo, desc: the demo runs the service}
        monitor:
          files: ["${base-path}/internal/service/monitor/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/producer
          deny:
            - {pkg: github.com/intraval/intraval, desc: monitor is below the rest of the service}
        engine:
          files: ["${base-path}/internal/service/engine/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/intraval/intraval/internal/service/monitor
            - github.com/intraval/intraval/internal/service/bridge
            - github.com/intraval/intraval/internal/output/message
            - github.com/intraval/intraval/config
            - github.com/intraval/intraval/producer
            - github.com/intraval/intraval/valuation
          deny:
            - {pkg: github.com/intraval/intraval, desc: engine knows no Kafka}
            - {pkg: github.com/segmentio, desc: engine knows no Kafka}
        intake:
          files: ["${base-path}/internal/service/intake/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/intraval/intraval/internal/service/outlet, desc: intake only feeds the engine}
            - {pkg: github.com/intraval/intraval/internal/service/checkpoint, desc: intake only feeds the engine}
            - {pkg: github.com/intraval/intraval/internal/service/supervisor, desc: intake only feeds the engine}
            - {pkg: github.com/intraval/intraval/state, desc: intake only feeds the engine}
        outlet:
          files: ["${base-path}/internal/service/outlet/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/intraval/intraval/internal/service/intake, desc: outlet only follows the engine}
            - {pkg: github.com/intraval/intraval/internal/service/checkpoint, desc: outlet only follows the engine}
            - {pkg: github.com/intraval/intraval/internal/service/supervisor, desc: outlet only follows the engine}
            - {pkg: github.com/intraval/intraval/state, desc: outlet only follows the engine}
        checkpoint:
          files: ["${base-path}/internal/service/checkpoint/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/intraval/intraval/internal/service/supervisor, desc: supervisor runs the keepers}
        program:
          files: ["!${base-path}/internal/dev/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/intraval/intraval/internal/dev, desc: dev is for tests and tools}
    misspell:
      locale: UK
      ignore-rules: [factorize, minimize, optimize] # gonum spells them so
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
