# docker build --build-arg VERSION=1.0.0 --build-arg COMMIT=$(git rev-parse --short=12 HEAD) -t cptgw .
# Mount the folder that holds cptgw.yaml at /etc/cptgw, and not the file itself. Editors save by replacing
# a file, and a container that has mounted the file would go on seeing the old one.

ARG BUILD_IMAGE=golang:1.26.8

FROM --platform=$BUILDPLATFORM ${BUILD_IMAGE} AS build
ARG TARGETARCH
ARG VERSION
ARG COMMIT
WORKDIR /src
COPY . .
# With a vendor folder, from `go mod vendor`, this needs no network.
RUN CGO_ENABLED=0 GOARCH=${TARGETARCH} go build -trimpath \
        -ldflags "-s -w -X main.version=${VERSION} -X main.commit=${COMMIT}" -o /out/cptgw ./cmd/cptgw \
    && mkdir -p /out/var/log/cptgw /out/var/lib/cptgw

FROM scratch
COPY --from=build /out/cptgw /usr/bin/cptgw
# A volume takes its folder's owner, so that the audit log and the data folder can be written.
COPY --from=build --chown=65532:65532 /out/var /var
VOLUME /var/lib/cptgw
USER 65532:65532
# These are variables and not flags, so that `health` and `check` in the container see them too.
ENV CPTGW_CONFIG=/etc/cptgw/cptgw.yaml CPTGW_LISTEN=:9818
# Each configuration and --node gets a data folder below this one, as under systemd.
ENV STATE_DIRECTORY=/var/lib/cptgw
EXPOSE 9818
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s CMD ["/usr/bin/cptgw", "health"]
ENTRYPOINT ["/usr/bin/cptgw"]
CMD ["run"]
