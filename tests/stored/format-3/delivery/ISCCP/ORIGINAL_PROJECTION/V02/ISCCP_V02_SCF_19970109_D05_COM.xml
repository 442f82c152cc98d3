<?xml version="1.0" encoding="UTF-8"?>
<SNOWPEX>
  <metadataFile>
    <version>V1.0</version>
    <generationDateOfMetadatfile>231114T221320</generationDateOfMetadatfile>
  </metadataFile>
  <contactPerson>
    <Name>Snow desk</Name>
    <email>desk@example.org</email>
    <Affiliation>Synthetic test data</Affiliation>
  </contactPerson>
  <productAvailability>
    <productGenerated>YES</productGenerated>
  </productAvailability>
  <productFile>ISCCP_V02_SCF_19970109_D05_COM.tif</productFile>
  <processingInfo>
    <processingFacility></processingFacility>
    <software>isccp2snowpex</software>
    <softwareVersion>0.1.0</softwareVersion>
  </processingInfo>
  <productInfo>
    <SnowPExID>ISCCP</SnowPExID>
    <productType>SCF</productType>
    <SnowPExProductVersion>V02</SnowPExProductVersion>
    <MultiOrbitMethod>Composite</MultiOrbitMethod>
    <startTime>19970109T000000</startTime>
    <endTime>19970113T235959</endTime>
    <period unit="days">5</period>
    <uncertainty>
      <parameter class="FractionalSnow">
        <value measure="RMSD" unit="%">20</value>
      </parameter>
    </uncertainty>
  </productInfo>
  <mapProjection>
    <EPSG>4326</EPSG>
    <OGC_WKT>GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563,AUTHORITY["EPSG","7030"]],AUTHORITY["EPSG","6326"]],PRIMEM["Greenwich",0,AUTHORITY["EPSG","8901"]],UNIT["degree",0.0174532925199433,AUTHORITY["EPSG","9122"]],AUTHORITY["EPSG","4326"]]</OGC_WKT>
  </mapProjection>
  <grid>
    <upperLeftCorner_X unit="degree">-180.0</upperLeftCorner_X>
    <upperLeftCorner_Y unit="degree">90.0</upperLeftCorner_Y>
    <upperRightCorner_X unit="degree">180.0</upperRightCorner_X>
    <upperRightCorner_Y unit="degree">90.0</upperRightCorner_Y>
    <lowerLeftCorner_X unit="degree">-180.0</lowerLeftCorner_X>
    <lowerLeftCorner_Y unit="degree">-90.0</lowerLeftCorner_Y>
    <lowerRightCorner_X unit="degree">180.0</lowerRightCorner_X>
    <lowerRightCorner_Y unit="degree">-90.0</lowerRightCorner_Y>
    <pixelSpacing_X unit="degree">1.0</pixelSpacing_X>
    <pixelSpacing_Y unit="degree">1.0</pixelSpacing_Y>
  </grid>
</SNOWPEX>
