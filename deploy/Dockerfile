# From the root of a checkout: docker build -f deploy/Dockerfile -t sherd .
FROM node:20-bookworm AS build
WORKDIR /src
COPY . .
RUN npm run build:binary

FROM debian:bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates curl \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 1000 --create-home sherd \
  && install -d -o sherd -g sherd /var/lib/sherd
COPY --from=build /src/dist/sherd /usr/local/bin/sherd
USER 1000
VOLUME /var/lib/sherd
ENV SHERD_HOST=0.0.0.0 SHERD_PROBE_PORT=8080
EXPOSE 27017 8017 8080
HEALTHCHECK CMD curl -fsS http://127.0.0.1:8080/ready
ENTRYPOINT ["sherd"]
CMD ["start", "--auth", "--dir", "/var/lib/sherd/data"]
