"""Writes fixtures.json: records from confluent-kafka's own serialisers, and their schemas.

    pip install "confluent-kafka[avro,protobuf,json,schemaregistry]" grpcio-tools
    python make_fixtures.py

The ticks that each record should give are stated here, beside what is serialised.
"""

import base64
import importlib
import json
import sys
import tempfile
import threading
from datetime import datetime, timezone
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

import confluent_kafka
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent import meta_pb2
from confluent_kafka.schema_registry.confluent.type import decimal_pb2 as confluent_decimal
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.type import decimal_pb2 as google_decimal
from google.type import money_pb2
from grpc_tools import protoc

Json = dict[str, Any]

TIME = datetime(2020, 3, 9, 13, 31, 0, 250000, tzinfo=timezone.utc)
TIME_TEXT = "2020-03-09T13:31:00.25Z"

PROTOS = {
    "first.proto": """syntax = "proto3";
package first;
message Tick {
  string symbol = 1;
  double price = 2;
}
""",
    "second.proto": """syntax = "proto3";
package second;
import "google/protobuf/timestamp.proto";
message Tick {
  reserved 1;
  double price = 2;
  google.protobuf.Timestamp time = 3;
  string venue = 4;
}
message Key {
  string symbol = 1;
}
""",
    "common/quote.proto": """syntax = "proto3";
package common;
import "confluent/type/decimal.proto";
import "google/type/decimal.proto";
message Quote {
  confluent.type.Decimal bid = 1;
  google.type.Decimal ask = 2;
}
""",
    "batch.proto": """syntax = "proto3";
package vendor;
import "common/quote.proto";
import "confluent/meta.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
import "google/type/money.proto";
message Ping {}
message Stream {
  message Header {}
  message Batch {
    enum Kind {
      QUOTES = 0;
      HALT = 1;
    }
    Kind kind = 1;
    google.protobuf.Timestamp sent = 2;
    repeated Entry data = 3;
    map<string, string> tags = 4;
  }
}
message Entry {
  string s = 1 [(confluent.field_meta) = {doc: "The symbol"}];
  common.Quote quote = 2;
  oneof trade {
    float last = 3;
    google.protobuf.DoubleValue mid = 4;
    google.type.Money price = 5;
  }
}
""",
    "legacy.proto": """syntax = "proto2";
package legacy;
message Tick {
  enum Kind {
    HALT = 0;
    TRADE = 1;
  }
  required string symbol = 1;
  optional sint64 nanos = 2;
  optional fixed64 ts = 3;
  optional Kind kind = 4 [default = TRADE];
}
""",
}

schemas: list[Json] = []
records: list[Json] = []


class Registry(BaseHTTPRequestHandler):
    """As much of a registry as the serialisers call."""

    def do_POST(self) -> None:
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        steps = urlparse(self.path).path.split("/")
        subject, text = unquote(steps[2]), body["schema"]
        kind = body.get("schemaType", "AVRO")
        if kind == "PROTOBUF":  # it comes as a descriptor, and a registry gives it out as text
            text = PROTOS[descriptor_pb2.FileDescriptorProto.FromString(base64.b64decode(text)).name]
        versions = [s for s in schemas if s["subject"] == subject]
        found = next((s for s in versions if s["schema"] == text), None)
        if found is None:
            found = {"id": len(schemas) + 1, "subject": subject, "version": len(versions) + 1, "schemaType": kind}
            found |= {"schema": text, "references": body.get("references", [])}
            schemas.append(found)
        self.answer(200, found)

    def do_GET(self) -> None:
        steps = [unquote(step) for step in urlparse(self.path).path.split("/")]
        for s in schemas:
            if steps[1:] == ["subjects", s["subject"], "versions", str(s["version"])]:
                return self.answer(200, s)
        self.answer(404, {"error_code": 404, "message": "Not found"})

    def answer(self, status: int, body: Json) -> None:
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, format: str, *args: Any) -> None:
        pass


def tick(symbol: str, value: float, time: str | None = TIME_TEXT) -> Json:
    return {"symbol": symbol, "value": value, "time": time}


def add(name: str, value: tuple[Any, Any], ticks: list[Json], /, key: tuple[Any, Any] | None = None, **feed: Any) -> None:
    """Serialises a value and a key, each given with its serialiser, for the topic that starts the name."""

    def serialise(pair: tuple[Any, Any], field: MessageField) -> str:
        return base64.b64encode(pair[0](pair[1], SerializationContext(name.split("/")[0], field))).decode()

    records.append({
        "name": name,
        "feed": feed,
        "key": serialise(key, MessageField.KEY) if key else None,
        "value": serialise(value, MessageField.VALUE),
        "ticks": ticks,
    })


def record_type(name: str, /, **fields: Any) -> Json:
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


def add_avro(client: SchemaRegistryClient) -> None:
    def serialiser(schema: Any, *references: SchemaReference) -> AvroSerializer:
        return AvroSerializer(client, Schema(json.dumps(schema), "AVRO", list(references)))

    def logical(name: str) -> Json:
        return {"type": "long", "logicalType": name}

    first = serialiser(record_type("Tick", symbol="string", price="double"))
    add("avro/first", (first, {"symbol": "SPX", "price": 2750.1}), [tick("SPX", 2750.1, None)])
    second = serialiser(record_type("Tick", price=["null", "double"], time=logical("timestamp-millis"), venue="string"))
    body = {"price": 2751.2, "time": TIME, "venue": "CBOE"}
    add("avro/second", (second, body), [tick("SPX", 2751.2)], key=(AvroSerializer(client, json.dumps("string")), "SPX"))
    key = (serialiser(record_type("Key", venue="int", symbol="string")), {"venue": 7, "symbol": "SPX"})
    add("avro/record-key", (second, body), [tick("SPX", 2751.2)], key=key)

    bid = {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 4}
    ask = {"type": "fixed", "name": "Wide", "size": 16, "logicalType": "decimal", "precision": 38, "scale": 20}
    client.register_schema("quote", Schema(json.dumps(record_type("common.Quote", bid=bid, ask=ask)), "AVRO"))
    entry = record_type("Entry", s="string", quote=["null", "common.Quote"], last=["null", "float"])
    kind = {"type": "enum", "name": "Kind", "symbols": ["QUOTES", "HALT"]}
    batch = serialiser(
        record_type("vendor.Batch", kind=kind, sent=logical("timestamp-micros"), data={"type": "array", "items": entry}),
        SchemaReference("common.Quote", "quote", 1),
    )
    data = [
        {"s": "EUR2Y", "quote": {"bid": Decimal("-0.75"), "ask": Decimal("-0.25")}, "last": None},
        {"s": "SPX", "quote": None, "last": 2750.1},
    ]
    feed = {"only": {"kind": ["QUOTES"]}, "each": "data", "symbol": "s", "value": "last", "bid": "quote.bid", "ask": "quote.ask", "time": "sent"}
    add("avro-batch/quotes", (batch, {"kind": "QUOTES", "sent": TIME, "data": data}), [tick("EUR2Y", -0.5), tick("SPX", 2750.1)], **feed)
    add("avro-batch/halt", (batch, {"kind": "HALT", "sent": TIME, "data": data}), [], **feed)

    local = serialiser(record_type("Local", symbol="string", price="long", time=logical("local-timestamp-millis"), tz="string"))
    body = {"symbol": "SPX", "price": 2750, "time": datetime(2020, 3, 9, 9, 31, 0, 250000), "tz": "America/New_York"}
    add("avro-local/new-york", (local, body), [tick("SPX", 2750)])


def compile_protos() -> dict[str, Any]:
    """Returns the class of each message in PROTOS, by its full name."""
    pool = descriptor_pool.Default()
    known = descriptor_pb2.FileDescriptorSet()
    for name in ["descriptor", "timestamp", "wrappers"]:
        importlib.import_module(f"google.protobuf.{name}_pb2").DESCRIPTOR.CopyToProto(known.file.add())
    for module in [meta_pb2, confluent_decimal, google_decimal, money_pb2]:
        module.DESCRIPTOR.CopyToProto(known.file.add())
    with tempfile.TemporaryDirectory() as folder:
        for name, text in PROTOS.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text)
        Path(folder, "known").write_bytes(known.SerializeToString())
        if protoc.main(["protoc", f"-I{folder}", f"--descriptor_set_in={folder}/known", f"-o{folder}/out", *PROTOS]):
            sys.exit("protoc failed")
        for file in descriptor_pb2.FileDescriptorSet.FromString(Path(folder, "out").read_bytes()).file:
            pool.AddSerializedFile(file.SerializeToString())
    names = ["first.Tick", "second.Tick", "second.Key", "vendor.Stream.Batch", "legacy.Tick"]
    return {name: message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in names}


def add_protobuf(client: SchemaRegistryClient) -> None:
    classes = compile_protos()

    def message(name: str, /, **fields: Any) -> tuple[ProtobufSerializer, Any]:
        return ProtobufSerializer(classes[name], client), classes[name](**fields)

    add("protobuf/first", message("first.Tick", symbol="SPX", price=2750.1), [tick("SPX", 2750.1, None)])
    key = message("second.Key", symbol="SPX")
    add("protobuf/second", message("second.Tick", price=2751.2, time=TIME, venue="CBOE"), [tick("SPX", 2751.2)], key=key)
    add("protobuf/no-price", message("first.Tick", symbol="SPX", price=0), [{"symbol": "SPX", "reason": "there is no value"}])

    bid = {"value": (-7500).to_bytes(2, "big", signed=True), "scale": 4}
    data = [
        {"s": "EUR2Y", "quote": {"bid": bid, "ask": {"value": "-0.25"}}},
        {"s": "SPX", "last": 2750.1},
        {"s": "JPY10Y", "mid": {"value": 0}},
        {"s": "FUND", "price": {"currency_code": "USD", "units": 12, "nanos": 340000000}},
    ]
    feed = {"only": {"kind": ["QUOTES"]}, "each": "data", "symbol": "s", "time": "sent"}
    batch = message("vendor.Stream.Batch", sent=TIME, data=data[1:], tags={"desk": "VA"})
    add("protobuf-batch/trades", batch, [tick("SPX", 2750.1), tick("JPY10Y", 0), tick("FUND", 12.34)], **feed)
    batch = message("vendor.Stream.Batch", sent=TIME, data=data[:1])
    add("protobuf-batch/quotes", batch, [tick("EUR2Y", -0.5)], bid="quote.bid", ask="quote.ask", **feed)
    add("protobuf-batch/halt", message("vendor.Stream.Batch", kind="HALT", sent=TIME, data=data), [], **feed)
    add("protobuf-batch/empty", message("vendor.Stream.Batch", sent=TIME), [], **feed)

    feed = {"only": {"kind": ["TRADE"]}, "value": "nanos", "scale": 1e-9}
    for name, nanos, value in [("scaled", 5000120000000, 5000.12), ("zero", 0, 0)]:
        add(f"proto2/{name}", message("legacy.Tick", symbol="SPX", nanos=nanos, ts=1583760660250000000), [tick("SPX", value)], **feed)


def add_json(client: SchemaRegistryClient) -> None:
    def serialiser(kind: str, **properties: str) -> JSONSerializer:
        schema = {"title": "Tick", "type": kind, "properties": {name: {"type": t} for name, t in properties.items()}}
        return JSONSerializer(json.dumps(schema), client)

    first = serialiser("object", symbol="string", price="number")
    add("json/first", (first, {"symbol": "SPX", "price": 2750.1}), [tick("SPX", 2750.1, None)])
    second = serialiser("object", price="number", time="string", venue="string")
    body = {"price": 2751.2, "time": TIME.isoformat(), "venue": "CBOE"}
    add("json/second", (second, body), [tick("SPX", 2751.2)], key=(serialiser("string"), "SPX"))


def main() -> None:
    server = ThreadingHTTPServer(("127.0.0.1", 0), Registry)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    client = SchemaRegistryClient({"url": f"http://127.0.0.1:{server.server_port}"})
    add_avro(client)
    add_protobuf(client)
    add_json(client)
    lines = [",\n".join(json.dumps(item) for item in items) for items in (schemas, records)]
    writer = json.dumps(f"confluent-kafka {confluent_kafka.__version__}")
    text = f'{{"writer": {writer},\n"schemas": [\n{lines[0]}\n],\n"records": [\n{lines[1]}\n]}}\n'
    Path(__file__).with_name("fixtures.json").write_text(text)


if __name__ == "__main__":
    main()
