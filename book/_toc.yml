format: jb-book
root: index
parts:
  - caption: The course
    numbered: 1
    chapters:
      - file: quick-start
      - file: scree
      - file: identifiability
      - file: limit
      - file: bootstrap
      - file: performance
      - file: tecator
      - file: medflies
      - file: own-data
      - file: reference/index
        sections:
          - file: reference/api
          - file: reference/result
          - file: reference/models
          - file: reference/speed
          - file: reference/departures
          - file: reference/bibliography
  - caption: For the classroom
    chapters:
      - file: teachers
