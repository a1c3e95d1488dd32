issuer: https://id.example.com
debugging: false
