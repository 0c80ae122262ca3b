name: Something does not work
description: Tell us what went wrong, with the bot's own test report.
labels: [bug]
body:
  - type: markdown
    attributes:
      value: |
        Issues are public. Never paste a token, a key or a database URL, and attach no member's picture.
  - type: textarea
    id: what-happened
    attributes:
      label: What happened?
      description: What you did, what you expected, and what the bot did instead.
    validations:
      required: true
  - type: textarea
    id: scan-test
    attributes:
      label: The report from /scan test
      description: >-
        Run `/scan test` in your server, and copy its report. It holds versions, but no IDs, names, paths or secrets.
        If the command cannot be run, say so here.
      render: text
    validations:
      required: true
  - type: dropdown
    id: host
    attributes:
      label: Where does the bot run?
      options:
        - A computer or a VPS
        - A game panel
        - Docker
        - Somebody else runs it
  - type: textarea
    id: doctor
    attributes:
      label: The output of purrview doctor, and any errors in the log
      description: Only if you run the bot. Read it first, since it shows paths and the bot's name.
      render: text
