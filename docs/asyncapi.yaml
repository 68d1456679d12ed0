# The source of docs/schemas, which `go generate ./internal/dev/schemagen` rewrites.
asyncapi: 3.0.0
info:
  title: intraval
  version: "1"
  description: >-
    Market ticks in; the liabilities, deltas and Solvency II capital of variable-annuity books out.
    Fields may be added, so ignore those that you do not know. None is removed or changes its meaning.
defaultContentType: application/json

servers:
  kafka:
    host: "{broker}"
    protocol: kafka
    variables:
      broker: {default: "localhost:9092", description: One of INTRAVAL_BROKERS.}

channels:
  ticks:
    address: market.ticks
    description: Set by INTRAVAL_TICKS_TOPIC. It belongs to the feed.
    messages:
      tick: {$ref: "#/components/messages/Tick"}
  liabilities:
    address: intraval.liabilities
    description: Set by INTRAVAL_LIABILITIES_TOPIC.
    messages:
      liabilities: {$ref: "#/components/messages/Liabilities"}
  deltas:
    address: intraval.deltas
    description: Set by INTRAVAL_DELTAS_TOPIC.
    messages:
      deltas: {$ref: "#/components/messages/Deltas"}
  scr:
    address: intraval.scr
    description: Set by INTRAVAL_SCR_TOPIC.
    messages:
      scr: {$ref: "#/components/messages/SCR"}
  rejected:
    address: intraval.rejected
    description: Set by INTRAVAL_REJECTED_TOPIC.
    messages:
      rejected: {$ref: "#/components/messages/Rejected"}

operations:
  receiveTicks: {action: receive, channel: {$ref: "#/channels/ticks"}}
  sendLiabilities: {action: send, channel: {$ref: "#/channels/liabilities"}}
  sendDeltas: {action: send, channel: {$ref: "#/channels/deltas"}}
  sendSCR: {action: send, channel: {$ref: "#/channels/scr"}}
  sendRejected: {action: send, channel: {$ref: "#/channels/rejected"}}

components:
  messageBindings:
    keyedByBook:
      kafka:
        key: {type: string, description: The book's name.}

  messages:
    Tick:
      payload: {$ref: "#/components/schemas/Tick"}
      bindings:
        kafka:
          key: {type: string, description: "The symbol, so that its ticks stay in order."}
    Liabilities:
      payload: {$ref: "#/components/schemas/Liabilities"}
      bindings: {$ref: "#/components/messageBindings/keyedByBook"}
    Deltas:
      payload: {$ref: "#/components/schemas/Deltas"}
      bindings: {$ref: "#/components/messageBindings/keyedByBook"}
    SCR:
      payload: {$ref: "#/components/schemas/SCR"}
      bindings: {$ref: "#/components/messageBindings/keyedByBook"}
    Rejected:
      summary: A record of the ticks topic that was refused, with its key, value and headers unchanged.
      contentType: application/octet-stream
      headers: {$ref: "#/components/schemas/RejectedHeaders"}

  schemas:
    Tick:
      description: The usual spelling of a tick. The service reads several others.
      type: object
      required: [symbol, value]
      properties:
        symbol: {type: string, minLength: 1}
        value: {type: number, description: Before the book's scale.}
        time: {type: string, format: date-time, description: The record's timestamp if absent.}

    RejectedHeaders:
      description: The text headers that a rejected record gains.
      type: object
      required: [intraval.topic, intraval.partition, intraval.offset, intraval.reason]
      properties:
        intraval.topic: {type: string}
        intraval.partition: {type: string, pattern: "^[0-9]+$"}
        intraval.offset: {type: string, pattern: "^[0-9]+$"}
        intraval.reason: {type: string, minLength: 1}
        intraval.omitted_bytes:
          type: string
          pattern: "^[0-9]+$"
          description: Only if the record was too large, and lost the end of its value or all but these headers.

    Header:
      description: The fields that every message begins with.
      type: object
      required: [schema, book, epoch, sequence, market_time, published_at, valid_until, as_of, currency, quotes, quote_times,
        portfolio, assumptions, method, status, warnings]
      properties:
        schema: {const: 1}
        book: {type: string, minLength: 1}
        epoch:
          type: integer
          minimum: 0
          description: Of a book's messages on one topic, keep that with the highest epoch and, within it, the highest sequence.
        sequence: {type: integer, minimum: 1}
        market_time: {type: string, format: date-time, description: "The newest quote's time, or as_of before any."}
        published_at: {type: string, format: date-time}
        valid_until: {type: string, format: date-time, description: After this the message is stale whatever its status.}
        as_of: {type: string, format: date-time, description: When the book's holdings are stated.}
        currency: {type: string, description: Of every amount. Empty if the book file gives none.}
        quotes:
          description: The latest quote of each symbol that has ticked, before its scale.
          type: object
          additionalProperties: {type: number}
        quote_times:
          type: object
          additionalProperties: {type: string, format: date-time}
        portfolio: {$ref: "#/components/schemas/Digest"}
        assumptions: {$ref: "#/components/schemas/Digest"}
        method: {enum: [surrogate, monte-carlo]}
        bridge:
          description: Present if the figures were carried to these quotes from a valuation at those of an earlier message, which it names.
          type: object
          required: [sequence, market_time]
          properties:
            sequence: {type: integer, minimum: 1}
            market_time: {type: string, format: date-time}
        status: {enum: [ok, degraded, stale]}
        warnings:
          type: array
          items:
            type: object
            required: [code, message]
            properties:
              code: {type: string, pattern: "^[a-z_]+$", description: "Stable. Codes may be added, so decide by status."}
              message: {type: string, description: For people. Its wording may change.}

    Digest: {type: string, pattern: "^sha256:[0-9a-f]{64}$"}

    Figure:
      description: A value with its standard error. One that is older than its message adds its own sequence and market_time.
      type: object
      required: [value, std_error]
      properties:
        value: {type: number}
        std_error: {type: number, minimum: 0}
        sequence: {type: integer, minimum: 1}
        market_time: {type: string, format: date-time}

    Position:
      description: The desk's holding of an index, as it was last ticked.
      type: object
      required: [units, time]
      properties:
        units: {type: number, description: Negative is short.}
        time: {type: string, format: date-time}

    Liabilities:
      description: What a book's guarantees are worth. A positive liability, benefits less fees, is owed by the insurer.
      allOf: [{$ref: "#/components/schemas/Header"}]
      type: object
      required: [liability, benefits, fees, segments, model]
      properties:
        liability: {$ref: "#/components/schemas/Figure"}
        benefits: {$ref: "#/components/schemas/Figure"}
        fees: {$ref: "#/components/schemas/Figure"}
        segments:
          type: object
          additionalProperties:
            type: object
            required: [liability]
            properties:
              liability: {$ref: "#/components/schemas/Figure"}
        model:
          type: object
          required: [anchor_time, fine_tune_iterations, validation_error]
          properties:
            anchor_time: {type: string, format: date-time, description: The market time at which every contract was last simulated.}
            fine_tune_iterations: {type: integer, minimum: 0}
            validation_error: {type: number, minimum: 0, description: The surrogate's relative error on its validation sample.}
            bridge_miss: {type: number, minimum: 0, description: "The bridge's latest measured miss of the liability or a delta, as a share of its tolerance. Absent before the first."}
        attribution:
          description: The change since the close, and the parts that add up to it. Absent until valued, and from full Monte Carlo.
          type: object
          required: [close_liability, change, indices, volatility, rates, unexplained]
          properties:
            close_liability: {$ref: "#/components/schemas/Figure"}
            change: {$ref: "#/components/schemas/Figure"}
            indices:
              type: object
              additionalProperties:
                type: object
                required: [delta, gamma]
                properties:
                  delta: {$ref: "#/components/schemas/Figure", description: The index's move times its delta at the close.}
                  gamma: {$ref: "#/components/schemas/Figure", description: Half the move's square times the gamma at the close.}
            volatility: {$ref: "#/components/schemas/Figure"}
            rates: {$ref: "#/components/schemas/Figure"}
            unexplained: {$ref: "#/components/schemas/Figure"}

    Deltas:
      description: How a book's liability moves with the market. Vega and rho are absent until they have been valued once.
      allOf: [{$ref: "#/components/schemas/Header"}]
      type: object
      required: [indices, key_rates]
      properties:
        indices:
          type: object
          minProperties: 1
          additionalProperties:
            type: object
            required: [delta_1pct, gamma_1pct, hedge_units]
            properties:
              delta_1pct: {$ref: "#/components/schemas/Figure", description: For a rise of 1% in the index.}
              gamma_1pct: {$ref: "#/components/schemas/Figure", description: The second difference over moves of 1%.}
              vega_1pt: {$ref: "#/components/schemas/Figure", description: For one more point of the index's volatility.}
              hedge_units: {$ref: "#/components/schemas/Figure", description: The holding that moves with the liability; negative is short. Never an order.}
              position: {$ref: "#/components/schemas/Position"}
              net_delta_1pct: {$ref: "#/components/schemas/Figure", description: Delta less what the position and the hedges gain. Absent without either.}
              grid:
                description: The book after moves of this index alone, in rising order. Absent until valued, from full Monte Carlo, and if turned off.
                type: array
                items:
                  type: object
                  required: [move, level, liability, delta_1pct, hedge_units]
                  properties:
                    move: {type: number, exclusiveMinimum: -1, description: A share of the index's level.}
                    level: {type: number, exclusiveMinimum: 0, description: After the move.}
                    liability: {$ref: "#/components/schemas/Figure"}
                    delta_1pct: {$ref: "#/components/schemas/Figure"}
                    hedge_units: {$ref: "#/components/schemas/Figure"}
        rho_1bp: {$ref: "#/components/schemas/Figure", description: For a rise of one basis point in all rates.}
        key_rates: {$ref: "#/components/schemas/KeyRates"}
        hedges:
          description: By name, each holding with its own figures. Absent from a book without hedges.
          type: object
          additionalProperties:
            type: object
            required: [units, value, delta_1pct, gamma_1pct, vega_1pt, rho_1bp]
            properties:
              units: {type: number, description: Negative is short.}
              value: {type: number}
              delta_1pct: {type: number}
              gamma_1pct: {type: number}
              vega_1pt: {type: number}
              rho_1bp: {type: number}
              target_units: {$ref: "#/components/schemas/Figure", description: The whole holding to aim for. Never an order. Absent unless the hedge is adjustable.}
        net: {$ref: "#/components/schemas/NetGreeks", description: The liability less all hedges and positions. Absent without hedges and while a position is unknown.}
        net_at_target: {$ref: "#/components/schemas/NetGreeks", description: The same were every target held.}

    NetGreeks:
      type: object
      required: [indices, rho_1bp, key_rates]
      properties:
        indices:
          type: object
          additionalProperties:
            type: object
            required: [delta_1pct, gamma_1pct, vega_1pt]
            properties:
              delta_1pct: {$ref: "#/components/schemas/Figure"}
              gamma_1pct: {$ref: "#/components/schemas/Figure"}
              vega_1pt: {$ref: "#/components/schemas/Figure"}
        rho_1bp: {$ref: "#/components/schemas/Figure"}
        key_rates: {$ref: "#/components/schemas/KeyRates"}

    KeyRates:
      type: array
      items:
        type: object
        required: [tenor, rho_1bp]
        properties:
          tenor: {type: number, minimum: 0, description: In years.}
          rho_1bp: {$ref: "#/components/schemas/Figure"}

    SCR:
      description: The tail of a book's one-year loss.
      allOf: [{$ref: "#/components/schemas/Header"}]
      type: object
      required: [scr, scr_confidence, expected_shortfall, expected_shortfall_confidence, rolling]
      properties:
        scr: {$ref: "#/components/schemas/Figure", description: The loss at the quantile scr_confidence.}
        scr_confidence: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        expected_shortfall: {$ref: "#/components/schemas/Figure", description: The mean loss beyond expected_shortfall_confidence.}
        expected_shortfall_confidence: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        rolling:
          description: The SCR over the latest stretch of market time.
          type: object
          required: [window_seconds, mean, min, max]
          properties:
            window_seconds: {type: number, exclusiveMinimum: 0}
            mean: {type: number}
            min: {type: number}
            max: {type: number}
        standalone:
          description: By index and factor, how far the SCR would lie above central_loss if it alone varied.
          type: object
          additionalProperties: {$ref: "#/components/schemas/Figure"}
        central_loss: {$ref: "#/components/schemas/Figure", description: The loss when every source of risk takes its median.}
        diversification: {$ref: "#/components/schemas/Figure", description: How far central_loss and the stand-alone SCRs together exceed scr.}
        net_scr: {$ref: "#/components/schemas/Figure", description: Of the book with its positions and hedges. Absent unless every position is known.}
        positions:
          description: By index, those that net_scr was valued with.
          type: object
          additionalProperties: {$ref: "#/components/schemas/Position"}
        holdings:
          description: By hedge, the units that net_scr was valued with.
          type: object
          additionalProperties: {type: number}
        parts:
          description: By name, the books of a total.
          type: object
          additionalProperties:
            type: object
            required: [scr, share]
            properties:
              scr: {$ref: "#/components/schemas/Figure", description: The part's own SCR. A bridged message marks it with its age.}
              share: {$ref: "#/components/schemas/Figure", description: "Its share of the total's SCR by Euler's rule, in money. The shares add up to scr."}
        proxy:
          description: The out-of-sample test of the polynomial that ranks the scenarios. Absent if none was needed.
          type: object
          required: [terms, validation_points, mean_deviation, worst_deviation, share_within_limit, passed]
          properties:
            terms: {type: integer, minimum: 0}
            validation_points: {type: integer, minimum: 0}
            mean_deviation: {type: number, minimum: 0, description: A share of the total account value.}
            worst_deviation: {type: number, minimum: 0, description: A share of the total account value.}
            share_within_limit: {type: number, minimum: 0, maximum: 1, description: Of the points that are off by at most 0.5%.}
            passed: {type: boolean}
