#!/bin/sh
# Makes a private CA, a certificate for NATS and a password for each user. What is already there is kept.
# Usage: make-secrets.sh FOLDER [NAME]...   Each NAME is one more host name that meters reach NATS by.
set -eu
folder=${1:?Usage: make-secrets.sh FOLDER [NAME]...}
shift
umask 077
mkdir -p "$folder"
cd "$folder"
chmod 700 .

names=DNS:nats,DNS:nats-0.nats,DNS:nats-1.nats,DNS:nats-2.nats,DNS:localhost,IP:127.0.0.1
for name in "$@"; do names=$names,DNS:$name; done

certify() {
  said=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc "$@" 2>&1) || { echo "$said" >&2; exit 1; }
}
[ -f ca.crt ] || certify -keyout ca.key -out ca.crt -days 3650 -subj "/CN=gridbill CA" \
  -addext keyUsage=critical,keyCertSign
[ -f tls.crt ] || certify -keyout tls.key -out tls.crt -days 825 -subj /CN=nats -CA ca.crt -CAkey ca.key \
  -addext basicConstraints=critical,CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth -addext "subjectAltName=$names"
# Compose mounts these into containers that run as other users. The folder keeps them private on the host.
chmod 644 ca.crt tls.crt tls.key

touch passwords.env
for user in SYSTEM ADMIN OFFICE WEB BACKUP METER ACCOUNTS INGEST DEMAND PRICING CREDIT INVOICING REPORTING; do
  # NATS parses a variable as it does its configuration, so a password that began with a digit would be read as a number.
  grep -q "^${user}_PASSWORD=" passwords.env || echo "${user}_PASSWORD=p$(openssl rand -hex 24)" >>passwords.env
done
