apiVersion: 1
datasources:
  - name: myolife
    uid: myolife
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    isDefault: true
    jsonData:
      dbName: myolife
      httpMode: GET
      timeInterval: 5s
    secureJsonData:
      password: $INFLUX_READ_PASSWORD
