apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: policies.celgate.io
spec:
  group: celgate.io
  scope: Namespaced
  names:
    kind: Policy
    plural: policies
    singular: policy
    shortNames:
      - cgp
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Accepted
          type: string
          jsonPath: .status.conditions[?(@.type=="Accepted")].status
        - name: Programmed
          type: string
          jsonPath: .status.conditions[?(@.type=="Programmed")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Programmed")].reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                selector:
                  description: The pods to guard. `{}` is all of the namespace.
                  type: object
                  properties:
                    matchLabels:
                      type: object
                      additionalProperties:
                        type: string
                targetRefs:
                  description: "In place of `selector`: what to guard, in this namespace."
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    properties:
                      group:
                        description: It follows from the kind.
                        type: string
                        enum:
                          - ""
                          - core
                          - gateway.networking.k8s.io
                      kind:
                        type: string
                        enum:
                          - Gateway
                          - Service
                          - HTTPRoute
                          - GRPCRoute
                      name:
                        type: string
                        minLength: 1
                        maxLength: 253
                    required:
                      - kind
                      - name
                policy:
                  type: object
                  description: What a policy file holds.
                  properties:
                    $schema:
                      type: string
                      nullable: true
                    include:
                      description: Files whose filters, variables and data this one may use.
                      nullable: true
                      x-kubernetes-preserve-unknown-fields: true
                    data:
                      type: object
                      description: Constants, read as `data.NAME`.
                      nullable: true
                      additionalProperties:
                        type: object
                        nullable: true
                        properties:
                          value:
                            description: Any YAML value.
                            nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          file:
                            type: string
                            description: "In place of `value`: YAML, JSON, or text with one entry a line."
                            nullable: true
                          type:
                            type: string
                            description: A set of addresses and ranges, for `in`.
                            nullable: true
                        x-kubernetes-preserve-unknown-fields: true
                    default:
                      type: string
                      description: When no rule matches. `deny` if left out.
                      nullable: true
                    shadow:
                      type: boolean
                      description: Only count and log what this file's rules and default would do.
                      nullable: true
                    variables:
                      type: object
                      description: Expressions for reuse, read as `variables.NAME`.
                      nullable: true
                      additionalProperties:
                        nullable: true
                        x-kubernetes-preserve-unknown-fields: true
                    encodedSlashes:
                      type: string
                      description: "`data` never reads %2F or %5C as a path separator."
                      nullable: true
                    ambiguity:
                      type: string
                      description: "`ignore` gives this file's rules only the request as sent."
                      nullable: true
                    authenticate:
                      type: array
                      description: The filters that say who the caller is, so that rules can read `auth`.
                      nullable: true
                      items:
                        type: string
                        nullable: true
                    responses:
                      type: object
                      nullable: true
                      properties:
                        unauthenticated:
                          type: object
                          description: In place of a filter's 401.
                          nullable: true
                          properties:
                            status:
                              type: integer
                              nullable: true
                            body:
                              description: "Plain text, or `{cel: EXPR}`. A value that is no string goes out as JSON."
                              nullable: true
                              x-kubernetes-preserve-unknown-fields: true
                            headers:
                              type: object
                              description: "Each is plain text, or `{cel: EXPR}`."
                              nullable: true
                              additionalProperties:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                          x-kubernetes-preserve-unknown-fields: true
                        denied:
                          type: object
                          description: For a rule with no `response`, and the default.
                          nullable: true
                          properties:
                            status:
                              type: integer
                              nullable: true
                            body:
                              description: "Plain text, or `{cel: EXPR}`. A value that is no string goes out as JSON."
                              nullable: true
                              x-kubernetes-preserve-unknown-fields: true
                            headers:
                              type: object
                              description: "Each is plain text, or `{cel: EXPR}`."
                              nullable: true
                              additionalProperties:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                          x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-preserve-unknown-fields: true
                    body:
                      type: object
                      nullable: true
                      properties:
                        maxBytes:
                          type: integer
                          description: A longer body gets 413, if a rule needs it.
                          nullable: true
                      x-kubernetes-preserve-unknown-fields: true
                    mcp:
                      type: object
                      nullable: true
                      properties:
                        path:
                          type: string
                          description: Where the MCP server is. Only there do the `mcp` attributes have values.
                          nullable: true
                        resource:
                          type: string
                          description: The server's URL, as its clients know it.
                          nullable: true
                        audience:
                          type: string
                          description: What a token's `aud` must hold on `path`. It is `resource` if left out.
                          nullable: true
                        authorizationServers:
                          type: array
                          description: Where clients get tokens. The issuers of the file's filters, if left out.
                          nullable: true
                          items:
                            type: string
                            nullable: true
                        scopes:
                          type: array
                          description: The scopes that a client is to ask for at first.
                          nullable: true
                          items:
                            type: string
                            nullable: true
                      x-kubernetes-preserve-unknown-fields: true
                    pathCase:
                      type: string
                      description: "`ignore` is for servers that take /ADMIN for /admin."
                      nullable: true
                    patterns:
                      type: string
                      description: With `exact`, a trailing slash counts in `match`, and GET does not include HEAD.
                      nullable: true
                    acceptedWarnings:
                      type: array
                      description: The messages of warnings that do not apply to this document.
                      nullable: true
                      items:
                        type: string
                        nullable: true
                    trustedProxies:
                      description: The addresses and ranges whose x-forwarded-for gives `client.ip`.
                      nullable: true
                      x-kubernetes-preserve-unknown-fields: true
                    verifiedPeers:
                      type: boolean
                      description: The listener verifies every client certificate, so `source.principal` holds on a resumed TLS session too.
                      nullable: true
                    methodInBody:
                      type: string
                      description: "`ignore` is for servers that never take a POST's method from the field `_method`."
                      nullable: true
                    identityHeaders:
                      type: array
                      description: Further headers to remove from every request on arrival.
                      nullable: true
                      items:
                        type: string
                        nullable: true
                    trustedHeaders:
                      type: array
                      description: Headers that this file sets, but that a request may arrive with.
                      nullable: true
                      items:
                        type: string
                        nullable: true
                    unroutedHeaders:
                      type: array
                      description: Headers on which no route depends. It matters only if a rule reads the route.
                      nullable: true
                      items:
                        nullable: true
                        x-kubernetes-preserve-unknown-fields: true
                    filters:
                      type: object
                      nullable: true
                      additionalProperties:
                        type: object
                        nullable: true
                        properties:
                          external:
                            type: object
                            nullable: true
                            properties:
                              url:
                                description: The service. Several share the load.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              cluster:
                                type: string
                                description: "In place of `url`: a cluster that Envoy already has."
                                nullable: true
                              protocol:
                                type: string
                                nullable: true
                              timeout:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              statusOnError:
                                type: integer
                                nullable: true
                              failureModeAllow:
                                type: boolean
                                nullable: true
                              failureModeAllowHeader:
                                type: boolean
                                nullable: true
                              body:
                                type: object
                                nullable: true
                                properties:
                                  maxBytes:
                                    type: integer
                                    nullable: true
                                  allowPartial:
                                    type: boolean
                                    nullable: true
                                  asBytes:
                                    type: boolean
                                    nullable: true
                                  idleTimeout:
                                    description: How long an upload may be silent before it gets 408. 8s if left out.
                                    nullable: true
                                    x-kubernetes-preserve-unknown-fields: true
                                x-kubernetes-preserve-unknown-fields: true
                              requestHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              withheldHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              addHeaders:
                                type: object
                                nullable: true
                                additionalProperties:
                                  type: string
                                  nullable: true
                              tls:
                                type: object
                                nullable: true
                                properties:
                                  ca:
                                    type: string
                                    description: A PEM file of roots, in place of the system's.
                                    nullable: true
                                  certificate:
                                    type: string
                                    description: A PEM file with the client certificate.
                                    nullable: true
                                  key:
                                    type: string
                                    description: A PEM file with its key.
                                    nullable: true
                                  serverName:
                                    type: string
                                    description: For SNI and verification, in place of the URL's host.
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              circuitBreakers:
                                type: object
                                nullable: true
                                properties:
                                  maxConnections:
                                    type: integer
                                    nullable: true
                                  maxPendingRequests:
                                    type: integer
                                    nullable: true
                                  maxRequests:
                                    type: integer
                                    nullable: true
                                  maxRetries:
                                    type: integer
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              statsName:
                                type: string
                                nullable: true
                              pathPrefix:
                                type: string
                                nullable: true
                              pathOverride:
                                type: string
                                nullable: true
                              addLinkerdHeader:
                                type: boolean
                                nullable: true
                              upstreamHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              appendedHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              responseHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              metadataHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              denialHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              allowedStatuses:
                                type: array
                                description: The statuses by which the service allows. 200 alone, if left out.
                                nullable: true
                                items:
                                  type: integer
                                  nullable: true
                              identityHeaders:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              contextExtensions:
                                type: object
                                nullable: true
                                additionalProperties:
                                  type: string
                                  nullable: true
                              metadataNamespaces:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              routeMetadataNamespaces:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              includePeerCertificate:
                                type: boolean
                                nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          jwt:
                            type: object
                            nullable: true
                            properties:
                              issuer:
                                description: The exact `iss`, or several. With no other source of keys, they are discovered from it.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              requireIssuer:
                                type: boolean
                                nullable: true
                              tenants:
                                description: What `{tenantid}` in `issuer` may stand for.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              audience:
                                description: "`aud` must hold one of these."
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              requireAudience:
                                type: boolean
                                nullable: true
                              bindingsCheckedUpstream:
                                type: array
                                description: The members of `cnf` whose proof the upstream checks, such as `jkt` for DPoP.
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              realm:
                                type: string
                                nullable: true
                              header:
                                type: string
                                nullable: true
                              prefix:
                                type: string
                                nullable: true
                              cookie:
                                type: string
                                nullable: true
                              query:
                                type: string
                                nullable: true
                              requireExpiration:
                                type: boolean
                                nullable: true
                              idTokens:
                                type: string
                                description: What becomes of a token that is marked as an ID token.
                                nullable: true
                              typ:
                                type: string
                                description: The `typ` that a token's header must have. RFC 9068's is `at+jwt`.
                                nullable: true
                              readAs:
                                type: string
                                description: Find the token, and refuse claims of a wrong type, as Envoy's `jwt_authn` does.
                                nullable: true
                              skipPreflight:
                                type: boolean
                                description: A CORS preflight counts as having no token.
                                nullable: true
                              forwardToken:
                                type: boolean
                                description: Whether the upstream gets an accepted token.
                                nullable: true
                              claimHeaders:
                                type: object
                                description: For each header, the claim that it gets. Dots lead into objects.
                                nullable: true
                                additionalProperties:
                                  type: string
                                  nullable: true
                              payloadHeader:
                                type: string
                                description: The header that gets the token's payload, in base64url.
                                nullable: true
                              leeway:
                                description: How far clocks may differ.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              algorithms:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              jwks:
                                description: A JWKS of public keys.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              jwksFile:
                                type: string
                                nullable: true
                              jwksURI:
                                type: string
                                nullable: true
                              discoveryURL:
                                type: string
                                description: The issuer's document, if it is not at the usual place.
                                nullable: true
                              hmacKey:
                                type: object
                                nullable: true
                                properties:
                                  env:
                                    type: string
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              verifiedBy:
                                type: string
                                nullable: true
                              payloadKey:
                                type: string
                                nullable: true
                              refresh:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              maxStale:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              cooldown:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              cluster:
                                type: string
                                nullable: true
                              tls:
                                type: object
                                nullable: true
                                properties:
                                  ca:
                                    type: string
                                    description: A PEM file of roots, in place of the system's.
                                    nullable: true
                                  certificate:
                                    type: string
                                    description: A PEM file with the client certificate.
                                    nullable: true
                                  key:
                                    type: string
                                    description: A PEM file with its key.
                                    nullable: true
                                  serverName:
                                    type: string
                                    description: For SNI and verification, in place of the URL's host.
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              exchanged:
                                type: boolean
                                nullable: true
                              originalIssuers:
                                type: array
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          apiKey:
                            type: object
                            nullable: true
                            properties:
                              header:
                                type: string
                                nullable: true
                              prefix:
                                type: string
                                nullable: true
                              query:
                                type: string
                                nullable: true
                              keys:
                                type: object
                                nullable: true
                                additionalProperties:
                                  type: object
                                  nullable: true
                                  properties:
                                    sha256:
                                      type: string
                                      nullable: true
                                    scopes:
                                      type: array
                                      nullable: true
                                      items:
                                        type: string
                                        nullable: true
                                    claims:
                                      type: object
                                      nullable: true
                                      additionalProperties:
                                        nullable: true
                                        x-kubernetes-preserve-unknown-fields: true
                                  x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-preserve-unknown-fields: true
                          oauth2:
                            type: object
                            nullable: true
                            properties:
                              issuer:
                                type: string
                                description: The provider. Its endpoints are discovered from it.
                                nullable: true
                              discoveryURL:
                                type: string
                                description: The provider's document, if it is not at the usual place.
                                nullable: true
                              clientID:
                                type: string
                                nullable: true
                              clientSecret:
                                type: object
                                description: Read by the service alone. A public client has none.
                                nullable: true
                                properties:
                                  env:
                                    type: string
                                    nullable: true
                                  file:
                                    type: string
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              clientAuthentication:
                                type: object
                                nullable: true
                                properties:
                                  method:
                                    type: string
                                    nullable: true
                                  jwtAssertion:
                                    type: object
                                    nullable: true
                                    properties:
                                      setClientID:
                                        type: boolean
                                        nullable: true
                                      audience:
                                        type: string
                                        nullable: true
                                      signingMethod:
                                        type: string
                                        nullable: true
                                      lifetime:
                                        nullable: true
                                        x-kubernetes-preserve-unknown-fields: true
                                      setNBF:
                                        type: boolean
                                        nullable: true
                                      setIAT:
                                        type: boolean
                                        nullable: true
                                      nbfSafetyMargin:
                                        nullable: true
                                        x-kubernetes-preserve-unknown-fields: true
                                      otherClaims:
                                        type: object
                                        nullable: true
                                        additionalProperties:
                                          nullable: true
                                          x-kubernetes-preserve-unknown-fields: true
                                      otherHeaderParameters:
                                        type: object
                                        nullable: true
                                        additionalProperties:
                                          nullable: true
                                          x-kubernetes-preserve-unknown-fields: true
                                    x-kubernetes-preserve-unknown-fields: true
                                x-kubernetes-preserve-unknown-fields: true
                              lease:
                                description: How long the proxy accepts a credential without asking the service again.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              maxStale:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              allowHTTP:
                                type: boolean
                                description: Accept a plain-HTTP provider beyond loopback.
                                nullable: true
                              tls:
                                type: object
                                nullable: true
                                properties:
                                  ca:
                                    type: string
                                    description: A PEM file of roots, in place of the system's.
                                    nullable: true
                                  certificate:
                                    type: string
                                    description: A PEM file with the client certificate.
                                    nullable: true
                                  key:
                                    type: string
                                    description: A PEM file with its key.
                                    nullable: true
                                  serverName:
                                    type: string
                                    description: For SNI and verification, in place of the URL's host.
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              discovery:
                                type: boolean
                                description: False if the provider has no document, and `endpoints` says all.
                                nullable: true
                              endpoints:
                                type: object
                                description: They replace those of the provider's document.
                                nullable: true
                                properties:
                                  authorization:
                                    type: string
                                    nullable: true
                                  token:
                                    type: string
                                    nullable: true
                                  userinfo:
                                    type: string
                                    nullable: true
                                  jwks:
                                    type: string
                                    nullable: true
                                  revocation:
                                    type: string
                                    nullable: true
                                  endSession:
                                    type: string
                                    nullable: true
                                  pushedAuthorization:
                                    type: string
                                    nullable: true
                                  profile:
                                    type: string
                                    description: "For a provider without OpenID Connect: the API that says who the user is."
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              subjectClaim:
                                type: string
                                description: The member of the profile that names the user. `sub`, or else `id`, if left out.
                                nullable: true
                              origins:
                                type: array
                                description: They share one login. The callback is on the first.
                                nullable: true
                                items:
                                  nullable: true
                                  x-kubernetes-preserve-unknown-fields: true
                              scopes:
                                type: array
                                description: Asked for at every login. With OpenID Connect, `openid`, `profile` and `email` if left out.
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              pkce:
                                type: boolean
                                nullable: true
                              authorizationParameters:
                                type: object
                                nullable: true
                                additionalProperties:
                                  nullable: true
                                  x-kubernetes-preserve-unknown-fields: true
                              responseMode:
                                type: string
                                nullable: true
                              pushedAuthorization:
                                type: boolean
                                description: Send the authorization request to the provider first (RFC 9126).
                                nullable: true
                              logoutParameters:
                                type: object
                                description: For the provider's end-session endpoint. Null takes one out.
                                nullable: true
                                additionalProperties:
                                  nullable: true
                                  x-kubernetes-preserve-unknown-fields: true
                              backChannelLogout:
                                type: boolean
                                description: Whether the provider can end sessions, by a POST to the logout path.
                                nullable: true
                              callbackPath:
                                type: string
                                nullable: true
                              logoutPath:
                                type: string
                                nullable: true
                              postLogoutRedirectURI:
                                type: string
                                nullable: true
                              cookie:
                                type: object
                                nullable: true
                                properties:
                                  sameSite:
                                    type: string
                                    nullable: true
                                  persistent:
                                    type: boolean
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              maxIdle:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              expirationSafetyMargin:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              accessTokenValidation:
                                type: string
                                nullable: true
                              forwardAccessToken:
                                type: boolean
                                nullable: true
                              forwardIdToken:
                                description: The header in which the upstream gets the ID token. True is `authorization`.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              accessTokenClaims:
                                type: boolean
                                description: Add the access token's claims, where Keycloak has its roles.
                                nullable: true
                              userinfo:
                                type: boolean
                                description: False if the ID token's claims are all that there are.
                                nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          basic:
                            type: object
                            nullable: true
                            properties:
                              htpasswdFile:
                                type: string
                                description: As `htpasswd -B` writes it. None of it goes into the bundle.
                                nullable: true
                              realm:
                                type: string
                                nullable: true
                              lease:
                                description: How long the proxy accepts a credential without asking the service again.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-preserve-unknown-fields: true
                          introspect:
                            type: object
                            nullable: true
                            properties:
                              issuer:
                                type: string
                                description: The provider. Its endpoints are discovered from it.
                                nullable: true
                              discoveryURL:
                                type: string
                                description: The provider's document, if it is not at the usual place.
                                nullable: true
                              clientID:
                                type: string
                                nullable: true
                              clientSecret:
                                type: object
                                description: Read by the service alone. A public client has none.
                                nullable: true
                                properties:
                                  env:
                                    type: string
                                    nullable: true
                                  file:
                                    type: string
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              clientAuthentication:
                                type: object
                                nullable: true
                                properties:
                                  method:
                                    type: string
                                    nullable: true
                                  jwtAssertion:
                                    type: object
                                    nullable: true
                                    properties:
                                      setClientID:
                                        type: boolean
                                        nullable: true
                                      audience:
                                        type: string
                                        nullable: true
                                      signingMethod:
                                        type: string
                                        nullable: true
                                      lifetime:
                                        nullable: true
                                        x-kubernetes-preserve-unknown-fields: true
                                      setNBF:
                                        type: boolean
                                        nullable: true
                                      setIAT:
                                        type: boolean
                                        nullable: true
                                      nbfSafetyMargin:
                                        nullable: true
                                        x-kubernetes-preserve-unknown-fields: true
                                      otherClaims:
                                        type: object
                                        nullable: true
                                        additionalProperties:
                                          nullable: true
                                          x-kubernetes-preserve-unknown-fields: true
                                      otherHeaderParameters:
                                        type: object
                                        nullable: true
                                        additionalProperties:
                                          nullable: true
                                          x-kubernetes-preserve-unknown-fields: true
                                    x-kubernetes-preserve-unknown-fields: true
                                x-kubernetes-preserve-unknown-fields: true
                              lease:
                                description: How long the proxy accepts a credential without asking the service again.
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              maxStale:
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              allowHTTP:
                                type: boolean
                                description: Accept a plain-HTTP provider beyond loopback.
                                nullable: true
                              tls:
                                type: object
                                nullable: true
                                properties:
                                  ca:
                                    type: string
                                    description: A PEM file of roots, in place of the system's.
                                    nullable: true
                                  certificate:
                                    type: string
                                    description: A PEM file with the client certificate.
                                    nullable: true
                                  key:
                                    type: string
                                    description: A PEM file with its key.
                                    nullable: true
                                  serverName:
                                    type: string
                                    description: For SNI and verification, in place of the URL's host.
                                    nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              endpoint:
                                type: string
                                description: The introspection endpoint. With it, nothing is discovered.
                                nullable: true
                              audience:
                                description: "`aud` must hold one of these."
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              requireAudience:
                                type: boolean
                                nullable: true
                              bindingsCheckedUpstream:
                                type: array
                                description: The members of `cnf` whose proof the upstream checks, such as `jkt` for DPoP.
                                nullable: true
                                items:
                                  type: string
                                  nullable: true
                              realm:
                                type: string
                                nullable: true
                              header:
                                type: string
                                nullable: true
                              prefix:
                                type: string
                                nullable: true
                              cookie:
                                type: string
                                nullable: true
                              query:
                                type: string
                                nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                        x-kubernetes-preserve-unknown-fields: true
                    rules:
                      type: array
                      nullable: true
                      items:
                        type: object
                        nullable: true
                        properties:
                          name:
                            type: string
                            description: Shown to operators, never to clients.
                            nullable: true
                          match:
                            description: "`[METHOD[,METHOD] ][HOST]/PATH`, or a list of those. The path may have `{name}` and a final `{name...}`."
                            nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          expr:
                            description: The CEL condition. The first rule whose condition is true decides.
                            nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          ast:
                            type: object
                            description: "In place of `expr`: a cel.expr parsed or checked expression, as protobuf JSON."
                            nullable: true
                            additionalProperties:
                              nullable: true
                              x-kubernetes-preserve-unknown-fields: true
                          action:
                            type: string
                            nullable: true
                          filters:
                            type: array
                            description: "In place of `action`: filters that must all allow, in order."
                            nullable: true
                            items:
                              nullable: true
                              x-kubernetes-preserve-unknown-fields: true
                          require:
                            description: A CEL condition that must hold after the filters. It can read `auth`.
                            nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                          anonymous:
                            type: boolean
                            description: Let the chain pass even if no filter allowed.
                            nullable: true
                          onError:
                            type: string
                            description: What a condition that fails to evaluate does. `skip` for an allow rule, else `deny`.
                            nullable: true
                          response:
                            type: object
                            description: What a client that this rule denies gets. 403 by default.
                            nullable: true
                            properties:
                              status:
                                type: integer
                                nullable: true
                              body:
                                description: "Plain text, or `{cel: EXPR}`. A value that is no string goes out as JSON."
                                nullable: true
                                x-kubernetes-preserve-unknown-fields: true
                              headers:
                                type: object
                                description: "Each is plain text, or `{cel: EXPR}`."
                                nullable: true
                                additionalProperties:
                                  nullable: true
                                  x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-preserve-unknown-fields: true
                          headers:
                            type: object
                            description: CEL values, set on an allowed request.
                            nullable: true
                            additionalProperties:
                              nullable: true
                              x-kubernetes-preserve-unknown-fields: true
                          responseHeaders:
                            type: object
                            description: CEL values, set on the response to an allowed request.
                            nullable: true
                            additionalProperties:
                              nullable: true
                              x-kubernetes-preserve-unknown-fields: true
                          encodedSlashes:
                            type: string
                            description: "`data` never reads %2F or %5C as a path separator."
                            nullable: true
                          shadow:
                            type: boolean
                            description: Only count and log what this rule would do.
                            nullable: true
                        x-kubernetes-preserve-unknown-fields: true
                  x-kubernetes-preserve-unknown-fields: true
                ambassador:
                  description: Also enforce this namespace's FilterPolicies.
                  type: boolean
                accessLog:
                  description: Give each decision to Envoy's access log.
                  type: boolean
                replicas:
                  description: Of the login service. More than one need Redis.
                  type: integer
                  minimum: 1
                  maximum: 9999
                istio:
                  type: object
                  properties:
                    proxy:
                      description: What the selected pods run.
                      type: string
                      enum:
                        - sidecar
                        - gateway
                    waypoint:
                      description: The waypoint of the targeted Services.
                      type: string
                      minLength: 1
                      maxLength: 253
                    priority:
                      description: Among plugins in phase AUTHZ, a higher one runs first.
                      type: integer
                      minimum: -2147483648
                      maximum: 2147483647
                    remoteAddress:
                      description: False leaves out the EnvoyFilter that makes source.ip the peer's.
                      type: boolean
                    denyTcp:
                      description: False lets traffic that is not HTTP pass unchecked.
                      type: boolean
                    tcpPorts:
                      description: The ports on which it may pass.
                      type: array
                      items:
                        type: integer
                        minimum: 1
                        maximum: 65535
              x-kubernetes-validations:
                - rule: has(self.selector) != has(self.targetRefs)
                  message: "give either `selector` or `targetRefs`; `selector: {}` guards the whole namespace"
            status:
              type: object
              properties:
                conditions:
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        type: string
                      message:
                        type: string
                      observedGeneration:
                        type: integer
                        format: int64
                      lastTransitionTime:
                        type: string
                        format: date-time
                generationInForce:
                  type: integer
                  format: int64
                  description: The generation whose rules the proxies have been given.
                warnings:
                  type: array
                  items:
                    type: string
                  description: What `celgate check` would warn of.
                notes:
                  type: array
                  items:
                    type: string
                  description: What is left for you to do or to know.
