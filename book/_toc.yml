format: jb-book
root: index
parts:
  - caption: The paper's test
    numbered: 1
    chapters:
      - file: quick-start
      - file: scree
      - file: identifiability
      - file: limit
      - file: bootstrap
      - file: tecator
  - caption: When your curves are harder
    numbered: 1
    chapters:
      - file: sign-flips
      - file: tolerance
      - file: gaps
      - file: own-times
      - file: dependent
      - file: smoothness
  - caption: In practice
    numbered: 1
    chapters:
      - file: performance
      - file: medflies
      - file: own-data
      - file: reference/index
        sections:
          - file: reference/glossary
          - file: reference/api
          - file: reference/result
          - file: reference/models
          - file: reference/speed
          - file: reference/departures
          - file: reference/bibliography
          - file: reference/contributing
  - caption: For the classroom
    chapters:
      - file: problem-set
      - file: teachers
