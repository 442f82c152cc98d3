<?xml version="1.0" encoding="UTF-8"?>
<SNOWPEX>
  <metadataFile>
    <version>V1.0</version>
    <generationDateOfMetadatfile>${generated}</generationDateOfMetadatfile>
  </metadataFile>
  <contactPerson>
    <Name>${contact_name}</Name>
    <email>${contact_email}</email>
    <Affiliation>${affiliation}</Affiliation>
  </contactPerson>
  <productAvailability>
    <productGenerated>${available}</productGenerated>
  </productAvailability>
  <productFile>${product_file}</productFile>
  <processingInfo>
    <processingFacility>${facility}</processingFacility>
    <software>isccp2snowpex</software>
    <softwareVersion>${software_version}</softwareVersion>
  </processingInfo>
  <productInfo>
    <SnowPExID>${product_id}</SnowPExID>
    <productType>${layer}</productType>
    <SnowPExProductVersion>${product_version}</SnowPExProductVersion>
    <MultiOrbitMethod>${method}</MultiOrbitMethod>
    <startTime>${start}T000000</startTime>
    <endTime>${end}T235959</endTime>
    <period unit="days">${days}</period>${uncertainty}
  </productInfo>
  <mapProjection>
    <EPSG>${epsg}</EPSG>
    <OGC_WKT>${wkt}</OGC_WKT>
  </mapProjection>
  <grid>
    <upperLeftCorner_X unit="${unit}">${left}</upperLeftCorner_X>
    <upperLeftCorner_Y unit="${unit}">${top}</upperLeftCorner_Y>
    <upperRightCorner_X unit="${unit}">${right}</upperRightCorner_X>
    <upperRightCorner_Y unit="${unit}">${top}</upperRightCorner_Y>
    <lowerLeftCorner_X unit="${unit}">${left}</lowerLeftCorner_X>
    <lowerLeftCorner_Y unit="${unit}">${bottom}</lowerLeftCorner_Y>
    <lowerRightCorner_X unit="${unit}">${right}</lowerRightCorner_X>
    <lowerRightCorner_Y unit="${unit}">${bottom}</lowerRightCorner_Y>
    <pixelSpacing_X unit="${unit}">${spacing}</pixelSpacing_X>
    <pixelSpacing_Y unit="${unit}">${spacing}</pixelSpacing_Y>
  </grid>
</SNOWPEX>
