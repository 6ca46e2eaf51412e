#!/bin/sh
# Makes keys for a trial, good for 30 days, and copies of config/*.json with those keys filled in.
set -eu

if [ $# -lt 1 ] || [ $# -gt 3 ] || [ "${1#-}" != "$1" ]; then
  echo "usage: $0 NEW-DIRECTORY [SERVER-ADDRESS [PORT]]" >&2
  exit 2
fi
address=${2:-127.0.0.1}
port=${3:-}
case $address in
  *[!0-9A-Za-z.:-]*) echo "the server address must be an IP address or a host name" >&2; exit 2 ;;
  *:*) alt_name=IP:$address ;;
  *[!0-9.]*) alt_name=DNS:$address ;;
  *) alt_name=IP:$address ;;
esac
case $port in
  *[!0-9]*) echo "the port must be a number" >&2; exit 2 ;;
esac
command -v openssl >/dev/null || { echo "the openssl command is needed" >&2; exit 2; }

templates=$(cd "$(dirname "$0")/config" && pwd)
umask 077
# This fails if the directory exists, so no key is ever overwritten.
mkdir "$1"
cd "$1"

# An empty configuration keeps the system's own default extensions out of the certificates.
certify() {
  name=$1 subject=$2
  shift 2
  openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$name.key"
  openssl req -config /dev/null -new -x509 -days 30 -key "$name.key" -subj "/CN=$subject" -out "$name.pem" "$@"
}
certify ca 'Trial CA' -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign,cRLSign
certify server tacacs.example.net -CA ca.pem -CAkey ca.key \
  -addext extendedKeyUsage=serverAuth -addext "subjectAltName=DNS:tacacs.example.net,$alt_name"
certify client device.example.net -CA ca.pem -CAkey ca.key \
  -addext extendedKeyUsage=clientAuth -addext subjectAltName=DNS:device.example.net
for name in server client; do openssl pkey -in $name.key -pubout -out $name.pub; done
openssl rand -hex 24 >secret.txt
openssl rand -base64 32 | tr -d '\n' >psk.base64
openssl base64 -d -A -in psk.base64 | od -An -v -tx1 | tr -d ' \n' >psk.hex

cms() { openssl crl2pkcs7 -nocrl -certfile "$1" -outform DER | openssl base64 -A; }
public_key() { openssl pkey -in "$1" -pubout -outform DER | openssl base64 -A; }

# The values reach sed in a file, since arguments show in the process list.
cat >fill.sed <<END
s|SHARED+SECRET+++|$(cat secret.txt)|
s|PRE+SHARED+KEY++|$(cat psk.base64)|
s|CLIENT+PRIVATE+KEY++|$(openssl ec -in client.key -outform DER 2>/dev/null | openssl base64 -A)|
s|CLIENT+PUBLIC+KEY+++|$(public_key client.key)|
s|SERVER+PUBLIC+KEY+++|$(public_key server.key)|
s|CLIENT+CERTIFICATE++|$(cms client.pem)|
s|SERVER+CERTIFICATE++|$(cms server.pem)|
s|CA+CERTIFICATE++|$(cms ca.pem)|
s|192\.0\.2\.10|$address|
END
[ -z "$port" ] || echo "s|\"port\": [0-9]*|\"port\": $port|" >>fill.sed
for template in "$templates"/*.json; do sed -f fill.sed "$template" >"$(basename "$template")"; done
rm fill.sed psk.base64

cat <<END
Made in $PWD:
  for the agent   $(echo ./*.json | sed 's|\./||g')
  for the server  secret.txt; server.key, server.pem and ca.pem; psk.hex (identity device.example.net); client.pub
END
