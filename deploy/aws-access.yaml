AWSTemplateFormatVersion: "2010-09-09"
Description: The security group and instance profiles that aws-cluster.yaml names, and the way to S3.

Parameters:
  Vpc:
    Type: AWS::EC2::VPC::Id
  OperatorRange:
    Type: String
    Description: The addresses that run `ray up` and may use SSH, as a CIDR block of /16 or narrower.
    AllowedPattern: ^(\d{1,3}\.){3}\d{1,3}/(1[6-9]|2\d|3[0-2])$
  Bucket:
    Type: String
    Description: The bucket of inputs and results.
  BucketKey:
    Type: String
    Description: The ARN of the bucket's KMS key, if it is a key of your own.
    Default: ""
  RouteTables:
    Type: String
    Description: The ids of the nodes' route tables, with commas. Leave it empty if they have an S3 gateway endpoint.
    Default: ""

Conditions:
  HasBucketKey: !Not [!Equals [!Ref BucketKey, ""]]
  NeedsEndpoint: !Not [!Equals [!Ref RouteTables, ""]]

Resources:
  # Without it, a private subnet reaches S3 through a NAT gateway, which charges for every byte.
  S3Endpoint:
    Type: AWS::EC2::VPCEndpoint
    Condition: NeedsEndpoint
    Properties:
      VpcId: !Ref Vpc
      VpcEndpointType: Gateway
      ServiceName: !Sub com.amazonaws.${AWS::Region}.s3
      RouteTableIds: !Split [",", !Ref RouteTables]

  Nodes:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: Ray nodes reach each other. Operators reach SSH and nothing else.
      VpcId: !Ref Vpc
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 22, ToPort: 22, CidrIp: !Ref OperatorRange}
  BetweenNodes:
    Type: AWS::EC2::SecurityGroupIngress
    Properties:
      GroupId: !Ref Nodes
      SourceSecurityGroupId: !Ref Nodes
      IpProtocol: "-1"

  UseData:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !Sub arn:${AWS::Partition}:s3:::${Bucket}
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:AbortMultipartUpload]
            Resource: !Sub arn:${AWS::Partition}:s3:::${Bucket}/*
          - Effect: Allow
            Action: [ecr:GetAuthorizationToken, ecr:BatchGetImage, ecr:GetDownloadUrlForLayer]
            Resource: "*"
          - !If
            - HasBucketKey
            - Effect: Allow
              Action: [kms:Decrypt, kms:GenerateDataKey]
              Resource: !Ref BucketKey
              Condition: {StringEquals: {"kms:ViaService": !Sub "s3.${AWS::Region}.amazonaws.com"}}
            - !Ref AWS::NoValue
  WorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns: [!Ref UseData]
  HeadRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns: [!Ref UseData]
      Policies:
        - PolicyName: autoscaler
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["ec2:Describe*", ec2:RunInstances]
                Resource: "*"
              - Effect: Allow
                Action: ec2:CreateTags
                Resource: "*"
                Condition: {StringEquals: {"ec2:CreateAction": RunInstances}}
              - Effect: Allow
                Action: [ec2:CreateTags, ec2:TerminateInstances]
                Resource: "*"
                Condition: {StringEquals: {"aws:ResourceTag/ray-cluster-name": seriatim}}
              - Effect: Allow
                Action: iam:PassRole
                Resource: !GetAtt WorkerRole.Arn
              # EC2 makes this role at an account's first request for spot, if the caller may.
              - Effect: Allow
                Action: iam:CreateServiceLinkedRole
                Resource: !Sub arn:${AWS::Partition}:iam::${AWS::AccountId}:role/aws-service-role/spot.amazonaws.com/*
                Condition: {StringEquals: {"iam:AWSServiceName": spot.amazonaws.com}}
  Head:
    Type: AWS::IAM::InstanceProfile
    Properties:
      Roles: [!Ref HeadRole]
  Worker:
    Type: AWS::IAM::InstanceProfile
    Properties:
      Roles: [!Ref WorkerRole]

Outputs:
  SecurityGroup:
    Value: !Ref Nodes
  HeadProfile:
    Value: !Ref Head
  WorkerProfile:
    Value: !Ref Worker
  DataPolicy:
    Description: For the role of the service account on Kubernetes.
    Value: !Ref UseData
