ARG GO_IMAGE=golang:1.26

# Go cross-compiles, so this stage runs on the builder's platform, without emulation.
FROM --platform=$BUILDPLATFORM $GO_IMAGE AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
RUN CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -trimpath -ldflags='-s -w' -o /out/usr/bin/intraval ./cmd/intraval
# A large workbook is unpacked in /tmp. A new volume at /books takes that folder's owner.
RUN mkdir -p /out/etc/ssl/certs /out/tmp /empty && chmod 1777 /out/tmp && \
    cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/

FROM scratch
LABEL org.opencontainers.image.title="intraval" \
      org.opencontainers.image.description="Liabilities, deltas and SCR of variable annuities, from market ticks on Kafka"
COPY --from=build /out/ /
COPY --from=build --chown=65532:65532 /empty /books
# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["/usr/bin/intraval"]
CMD ["run"]
