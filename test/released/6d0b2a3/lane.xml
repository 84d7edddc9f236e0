<?xml version="1.0"?>
<commonRoad commonRoadVersion="2020a">
  <lanelet id="1">
    <leftBound><point><x>0</x><y>3</y></point><point><x>200</x><y>3</y></point></leftBound>
    <rightBound><point><x>0</x><y>-3</y></point><point><x>200</x><y>-3</y></point></rightBound>
    <laneletType>urban</laneletType>
  </lanelet>
</commonRoad>
