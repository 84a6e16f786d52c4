ARG BUILDER=golang:1.26
FROM ${BUILDER} AS build
ARG VERSION=devel
WORKDIR /src
COPY . .
ENV CGO_ENABLED=0
RUN ["go", "run", "./deploy/release", "-root", "/out"]

FROM scratch
COPY --from=build /out/usr /usr
COPY --from=build --chown=65532:65532 /out/var /var
USER 65532:65532
ENV TMPDIR=/var/tmp
WORKDIR /var/lib/ctrld
EXPOSE 9630
HEALTHCHECK --interval=10s --timeout=3s CMD ["/usr/bin/ctrld", "health"]
ENTRYPOINT ["/usr/bin/ctrld"]
CMD ["demo", "--listen", "0.0.0.0:9630"]
